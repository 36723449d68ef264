# Shared by tools.R, variance.R and user_models.R.
suppressMessages(library(gets))
cases <- c()

# R's arguments under pygets' names, so that a test can pass them straight on.
renamed <- function(args) {
  if (!length(args)) return(setNames(list(), character()))
  names(args) <- gsub(".", "_", tolower(names(args)), fixed = TRUE)
  lapply(args, function(a) if (is.list(a) && !is.null(names(a))) renamed(a) else a)
}

columns <- function(x) as.list(as.data.frame(coredata(x), optional = TRUE))

estimates <- function(table) {
  list(names = I(rownames(table)), coef = I(table[, 1]), se = I(table[, 2]), pvalue = I(table[, 4]))
}

tests <- function(table) {
  list(names = I(rownames(table)), statistic = I(table[, 1]), df = I(table[, 2]), pvalue = I(table[, 3]))
}

record <- function(kind, ...) {
  case <- list(id = paste0(kind, "_", length(cases) + 1), kind = kind, ...)
  cases <<- c(cases, jsonlite::toJSON(case, auto_unbox = TRUE, digits = I(11), null = "null", na = "null"))
}

save_cases <- function(name) {
  record("source", version = paste("R gets", packageVersion("gets")))
  writeLines(c("[", paste(cases, collapse = ",\n"), "]"), sprintf("tests/reference/%s.json", name))
}
