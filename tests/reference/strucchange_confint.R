# Records strucchange_confint.json. From the project's root:
#   Rscript tests/reference/strucchange_confint.R
suppressMessages(library(strucchange))

record <- function(id, data, formula, trim, n_breaks = NULL) {
  full <- breakpoints(as.formula(formula), data = read.csv(sprintf("data/%s.csv", data)), h = trim)
  bounds <- function(level) unname(suppressWarnings(confint(full, level = level, breaks = n_breaks))$confint)
  errors <- lapply(vcov(full, breaks = n_breaks), function(v) unname(sqrt(diag(v))))
  case <- list(
    id = id, data = data, formula = formula, trim = trim, n_breaks = n_breaks,
    confint = list("0.2" = bounds(0.8), "0.05" = bounds(0.95), "0.01" = bounds(0.99)),
    params = unname(coef(full, breaks = n_breaks)), bse = unname(do.call(rbind, errors)),
    source = paste("R strucchange", packageVersion("strucchange"))
  )
  jsonlite::toJSON(case, auto_unbox = TRUE, digits = 12, null = "null", na = "null")
}

cases <- c(
  record("nile", "nile", "flow ~ 1", 0.15),
  record("nile_three", "nile", "flow ~ 1", 0.15, 3),
  record("phillips", "us_macro", "infl ~ unemp", 0.1),
  record("taylor", "us_macro", "tbilrate ~ infl + unemp", 0.15),
  record("money", "danish_money", "lrm ~ lry + ibo", 0.2, 2),
  record("no_constant", "us_macro", "tbilrate ~ unemp - 1", 0.2),
  record("levels", "us_macro", "realinv ~ realgdp", 0.1, 4)
)
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "tests/reference/strucchange_confint.json")
