# Records namespace.json. From the project's root: Rscript tests/reference/namespace.R
methods <- getNamespaceInfo(loadNamespace("gets"), "S3methods")
listed <- list(
  exports = sort(getNamespaceExports("gets")), methods = sort(methods[, 3]),
  source = paste("R gets", packageVersion("gets"))
)
jsonlite::write_json(listed, "tests/reference/namespace.json", auto_unbox = TRUE)
