# Records tools.json. From the project's root: Rscript tests/reference/tools.R
source("tests/reference/recording.R")
set.seed(1)
noise <- function(n, k = 1) round(matrix(rnorm(n * k), n), 3)
named <- function(x, names) `colnames<-`(x, names)

for (n in c(20, 45, 81)) {
  x <- cbind(1, noise(n, 2)); y <- drop(x %*% c(1, 0.5, 0) + noise(n) * exp(x[, 2] / 2))
  y <- round(y, 3); e <- drop(noise(n)); v <- noise(n)
  specs <- list(list(method = 3), list(method = 4), list(method = 5),
    list(method = 6, untransformed.residuals = e),
    list(variance.spec = list(arch = 1:2, asym = 1, log.ewma = 3, vxreg = v)),
    list(method = 4, variance.spec = list(harch = 2, asymind = 1)))
  fits <- lapply(specs, function(args) {
    r <- do.call(ols, c(list(y, x), args))
    list(args = renamed(args), coef = r$coefficients, vcov = r$vcov, logl = r$logl, rss = r$rss,
      fit = tail(r$fit, 3), var_fit = tail(r$var.fit, 3), std = tail(r$std.residuals, 3),
      slopes = r$var.coefficients[-1])
  })
  record("ols", y = y, x = x, fits = fits, short = ols(y, x, method = 1)$coefficients,
    empty_logl = ols(y, NULL)$logl)
  fit <- ols(y, x); methods <- c(sc = "sc", aic = "aic", aicc = "aicc", hq = "hq")
  arch <- arx(y, mxreg = x[, -1], arch = 1:2)
  record("infocrit", y = y, x = x, ols = lapply(methods, infocrit, x = fit),
    arx = lapply(methods, infocrit, x = arch),
    plain = lapply(methods, function(m) info.criterion(-n, n, 4, m)$value))
  for (args in list(list(), list(ar.LjungB = c(3, 0.6), arch.LjungB = NULL, normality.JarqueB = 0.01)))
    record("diagnostics", y = y, x = x, args = renamed(args),
      ols = tests(do.call(diagnostics, c(list(fit), args))),
      arx = tests(do.call(diagnostics, c(list(arch), args))),
      passes = do.call(diagnostics, c(list(fit, verbose = FALSE), args)))
}

a <- noise(8, 3)
for (x in list(a, cbind(1, a[, 1], a[, 1] + 2, a[, 2], 0), cbind(a, a[, 1] + 1e-9 * 1:8, a[, 2] + 1e-4 * 1:8), noise(3, 5)))
  record("dropvar", x = x, kept = as.integer(colnames(dropvar(named(x, 1:ncol(x)), silent = TRUE))))

s <- drop(noise(16)); holed <- replace(s, c(1, 9, 16), NA); zeros <- replace(s, 5:7, 0)
table_case <- function(kind, f, x, args) {
  y <- x; result <- do.call(f, c(list(quote(y)), args))
  record(kind, x = x, args = renamed(args), expected = columns(result), rows = I(index(result)))
}
for (args in list(list(), list(length = c(2, 4), k = 2, p = 3), list(length = 3, k = 0, abs = TRUE, log = TRUE)))
  for (x in list(s, holed)) table_case("eqwma", eqwma, x, args)
for (args in list(list(), list(length = c(1, 3), k = 3), list(length = 2, p = 0.5))) table_case("leqwma", leqwma, s, args)
for (args in list(list(mc = TRUE, ar = c(1, 3), ewma = list(length = c(2, 4))),
  list(mc = TRUE, mxreg = noise(16, 2), prefix = "z", return.regressand = FALSE),
  list(ar = 2, na.trim = FALSE), list(ar = 1, mxreg = rbind(NA, NA, NA, noise(13)), na.omit = TRUE)))
  for (x in list(s, holed)) table_case("regressors_mean", regressorsMean, x, args)
for (args in list(list(arch = 1:2, harch = 2, asym = 1, asymind = 2, log.ewma = c(2, 3), vxreg = noise(16, 2)),
  list(vc = FALSE, arch = 2, zero.adj = 0.05, arch.prefix = "lag", na.trim = FALSE),
  list(asym = 2, prefix = "w", return.regressand = FALSE, na.omit = TRUE)))
  for (x in list(s, zeros, holed)) table_case("regressors_variance", regressorsVariance, x, args)
table_case("regressors_variance", regressorsVariance, s, list(arch = 1, log.regressand = FALSE))

for (a in list(list("2001Q3", 4, c(2001, 3), 1), list("1999-11", 12, c(1999, 11), 1), list("1980Q2", 4, c(1980, 2), c(2, -1, 0.5, 3))))
  record("periodicdummies", start = a[[1]], values = a[[4]],
    expected = columns(periodicdummies(zooreg(1:14, start = a[[3]], frequency = a[[2]]), a[[4]])))

for (kind in c("iim", "sim", "tim"))
  for (args in list(list(6), list(7, which.ones = c(2, 5)), list(zoo(1:5, 1991:1995), which.ones = c(1992, 1995))))
    record("indicators", name = kind, n = if (is.zoo(args[[1]])) index(args[[1]]) else args[[1]],
      args = renamed(args[-1]), expected = columns(do.call(kind, args)))
record("indicators", name = "tim", n = 6, args = list(log_trend = TRUE), expected = columns(tim(6, log.trend = TRUE)))

for (i in 1:3) {
  n <- 30 + 10 * i; x <- named(noise(n, 2), c("a", "B.b"))
  y <- round(drop(1 + x[, 1] + noise(n)) + 4 * (1:n > 20), 3)
  args <- list(list(ar = 1), list(mc = FALSE), list(ar = 1:2, vcov.type = "white"))[[i]]
  eq01 <- do.call(arx, c(list(quote(y), mxreg = x), args)); lm_fit <- summary(as.lm(eq01))
  exported <- stata(eq01, print = FALSE, return = TRUE)
  saturated <- do.call(isat, c(list(y, mxreg = x, t.pval = 0.005, print.searchinfo = FALSE), args[names(args) != "vcov.type"]))
  plain <- as.arx(saturated)
  steps <- cbind(x, coredata(sim(n, 21)), coredata(iim(n, 9)), coredata(tim(n, 33)))
  marked <- as.isat(arx(y, mxreg = steps), print.searchinfo = FALSE)
  record("conversion", y = y, x = columns(x), args = renamed(args),
    stata = exported$regress, eviews = eviews(eq01, print = FALSE, return = TRUE)$equation, data = exported$data,
    matrix = columns(model.matrix(eq01)), lm = list(coef = unname(coef(lm_fit)[, 1]), se = unname(coef(lm_fit)[, 2])),
    as_arx = estimates(plain$mean.results), as_arx_tests = tests(plain$diagnostics),
    from_lm = estimates(as.arx(lm(y ~ x))$mean.results)[-1],
    as_isat = estimates(marked$mean.results), isnames = marked$ISnames)
}
save_cases("tools")
