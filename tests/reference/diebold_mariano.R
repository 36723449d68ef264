# Records diebold_mariano.json. From the project's root:
#   Rscript tests/reference/diebold_mariano.R
suppressMessages(library(forecast))

# The Nile's last value against its mean so far, which is what a backtest of `flow ~ 1` compares.
flow <- read.csv("data/nile.csv")$flow
record <- function(start, h) {
  origins <- (start - 1871):(length(flow) - h)
  actual <- flow[origins + h]
  test <- suppressWarnings(dm.test(actual - flow[origins], actual - cumsum(flow)[origins] / origins, h = h))
  list(
    start = start, horizon = h, horizon_used = unname(test$parameter[1]), statistic = unname(test$statistic),
    pvalue = unname(test$p.value), source = paste("R forecast", packageVersion("forecast"))
  )
}
cases <- mapply(record, rep(c(1900, 1950, 1961), each = 4), c(1, 2, 3, 5), SIMPLIFY = FALSE)
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = 12)
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "tests/reference/diebold_mariano.json")
