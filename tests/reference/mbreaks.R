# Records mbreaks.json. From the project's root:
#   Rscript tests/reference/mbreaks.R
suppressMessages(library(mbreaks))

record <- function(id, data, y, shifting = NULL, fixed = NULL, trim = 0.15, most = 5) {
  frame <- read.csv(sprintf("data/%s.csv", data))
  call <- function(f, ...) f(y, shifting, fixed, frame, eps1 = trim, ...)
  statistics <- function(...) list(
    supF = c(call(dotest, m = most, ...)$ftest), next_break = c(call(doseqtests, m = most, ...)$supfl)[-1]
  )
  two <- call(dofix, fixn = 2)
  case <- list(
    id = id, data = data, formula = paste(y, "~", paste(c(1, shifting, fixed), collapse = " + ")),
    fixed = I(c(character(), fixed)), trim = trim, max_breaks = most,
    hac = statistics(), ordinary = statistics(robust = 0, hetvar = 0, prewhit = 0),
    two_breaks = list(dates = c(two$date), rss = c(two$SSR)),
    source = paste("R mbreaks", packageVersion("mbreaks"))
  )
  jsonlite::toJSON(case, auto_unbox = TRUE, digits = 12)
}

cases <- c(
  record("nile", "nile", "flow"),
  record("real_rate", "us_macro", "realint", trim = 0.1),
  record("phillips", "us_macro", "infl", "unemp"),
  record("taylor", "us_macro", "tbilrate", c("infl", "unemp"), trim = 0.2, most = 3),
  record("level_only", "us_macro", "infl", fixed = "unemp", most = 3),
  record("partial", "us_macro", "tbilrate", "infl", "unemp", most = 3)
)
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "tests/reference/mbreaks.json")
