# Records outliers.json. From the project's root:
#   Rscript tests/reference/outliers.R
suppressMessages(library(gets))
set.seed(11)
n <- 60
x <- round(cbind(x1 = rnorm(n), x2 = runif(n, 0, 10)), 3)
mean <- 1 + x[, 1] + 0.3 * x[, 2]
series <- lapply(list(
  x1 = x[, 1], x2 = x[, 2], normal = mean + rnorm(n), heavy = mean + rt(n, 2),
  spiked = mean + rnorm(n) + 6 * (1:n %in% c(7, 30, 31, 52))
), round, 3)
models <- list(
  normal = list(y = "normal", mxreg = c("x1", "x2"), t_pval = 0.05),
  heavy = list(y = "heavy", mxreg = c("x1", "x2"), t_pval = 0.01),
  spiked = list(y = "spiked", mxreg = c("x1", "x2"), ar = 1, t_pval = 0.02),
  level = list(y = "spiked", t_pval = 0.05),
  none = list(y = "normal", mxreg = c("x1", "x2"), t_pval = 0.001)
)
r_names <- function(args) setNames(args, sub("^t$", "T", gsub("_", ".", names(args))))
py_names <- function(frame) setNames(as.list(frame), gsub("\\.", "_", names(frame)))
arguments <- function(model) {
  args <- c(r_names(model), print.searchinfo = FALSE)
  args$y <- series[[model$y]]
  if (!is.null(model$mxreg)) args$mxreg <- x
  args
}
fits <- lapply(models, function(model) do.call(isat, c(arguments(model), iis = TRUE, sis = FALSE)))
both <- function(tests) {
  list(statistic = unname(sapply(tests, `[[`, "statistic")), pvalue = unname(sapply(tests, `[[`, "p.value")))
}
cases <- list(list(id = "data", fun = "data", source = paste("R gets", packageVersion("gets")), series = series))
add <- function(fun, model, args, expected) {
  id <- paste0(fun, "-", length(cases))
  cases[[length(cases) + 1]] <<- list(id = id, fun = fun, model = model, args = if (length(args)) args, expected = expected)
}

for (level in c(0.001, 0.05, 0.3)) for (more in list(list(), list(m = 3), list(infty = TRUE))) {
  args <- c(list(t_pval = level, t = 150), more)
  add("vargaugeiis", NULL, args, py_names(do.call(vargaugeiis, r_names(args))))
}
for (name in names(models)) add("outliertest", models[[name]], NULL, both(outliertest(fits[[name]])))
for (found in c(0, 2, 4, 5, 13)) for (side in c("two.sided", "less", "greater")) {
  args <- list(noutl = found, t_pval = 0.05, t = 100 - found %% 4, m = 1 + found %% 3, infty = found == 4, alternative = side)
  add("outliertest", NULL, args, both(do.call(outliertest, r_names(args))))
}
distortion <- function(name, coef = "all") {
  out <- distorttest(fits[[name]], coef)
  add("distorttest", models[[name]], list(coef = coef), list(
    statistic = unname(out$statistic), pvalue = unname(out$p.value), df = out$df,
    coef_diff = I(unname(out$coef.diff)), var_diff = I(as.vector(out$var.diff))
  ))
}
for (name in names(models)) distortion(name)
distortion("heavy", "x2")
distortion("spiked", c("x1", "ar1"))

scaling <- function(name, ...) {
  model <- models[[name]][names(models[[name]]) != "t_pval"]
  loop <- do.call(isatloop, c(arguments(model), r_names(list(...))))
  tests <- both(outlierscaletest(loop, nsim = 200000))
  add("isatloop", model, list(...), c(list(n = loop$n, obs_gauge = py_names(loop$obs.gauge)), tests))
}
scaling("normal")
scaling("heavy", num = c(1, 5, 3))
scaling("spiked", num = c(0.01, 0.05, 0.1), t_pval_spec = TRUE)
scaling("level", num = 2, max_block_size = 10)

# The same seed gives the rows that R draws, so that the tests can draw them too.
bootstrap <- function(name, ...) {
  args <- list(nboot = 8, ...)
  fit <- fits[[name]]
  pool <- setdiff(1:fit$n, if (!identical(args$clean_sample, FALSE)) isatdates(fit)$iis$index)
  set.seed(3)
  rows <- t(replicate(args$nboot, sample(pool, fit$n, replace = TRUE)))
  set.seed(3)
  out <- do.call(distorttestboot, c(list(fit), r_names(args)))
  ends <- c(dist = "dist", L1 = "L1", L2 = "L2", prop = "prop", prop_test = "prop.stat", count = "count", count_test = "count.stat")
  add("distorttestboot", models[[name]], args, list(
    pool = pool, rows = rows, draws = py_names(out$coefdist.res[-1]), L1 = out$L1.full, L2 = out$L2.full,
    pvalue = lapply(ends, function(end) out[[paste0("boot.p.", end)]]),
    quantiles = lapply(ends, function(end) unname(out[[paste0("boot.q.", end)]]))
  ))
}
bootstrap("normal")
bootstrap("heavy", clean_sample = FALSE)
bootstrap("spiked", parametric = TRUE, scale_t_pval = 2)
bootstrap("level", quantiles = c(0.5, 0.8))
bootstrap("none")

lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(10), null = "null")
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "tests/reference/outliers.json")
