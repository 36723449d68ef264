# Records variance.json. From the project's root: Rscript tests/reference/variance.R
source("tests/reference/recording.R")
set.seed(2)
noise <- function(n, k = 1) round(matrix(rnorm(n * k), n), 3)

simulated <- function(n) {
  x <- `colnames<-`(noise(n, 2), c("x1", "x2")); v <- `colnames<-`(noise(n, 2), c("v1", "v2"))
  y <- e <- rep(1, n)
  for (t in 2:n) {
    e[t] <- rnorm(1) * exp((0.3 * log(e[t - 1]^2) + 0.7 * v[t, 1]) / 2)
    y[t] <- 0.2 + 0.4 * y[t - 1] + 0.6 * x[t, 1] + e[t]
  }
  list(y = round(y, 3), x = x, v = v)
}
paths_of <- function(fit) lapply(fit$paths, I)
some <- function(x) lapply(columns(cbind(x)), function(column) column[unique(c(seq(1, length(column), 9), length(column)))])

models <- list(
  list(ar = 1, arch = 1:3),
  list(ar = 1:2, arch = 1:2, asym = 1:2, vcov.type = "white", normality.JarqueB = TRUE),
  list(ar = 1, ewma = list(length = c(3, 8)), log.ewma = c(4, 12), vcov.type = "newey-west"),
  list(ar = 1, arch = c(1, 4), asym = 2, log.ewma = list(length = 5), qstat.options = c(3, 2)),
  list(ar = 1, vc = TRUE),
  list(ar = 1:3, arch = 1:4, asym = 1, log.ewma = 10)
)
for (args in models) {
  d <- simulated(150)
  fit <- do.call(arx, c(list(d$y, mxreg = d$x, vxreg = d$v), args))
  specific <- getsv(fit, print.searchinfo = FALSE); mean <- try(getsm(fit, print.searchinfo = FALSE), silent = TRUE)
  future <- list(newmxreg = noise(4, 2), newvxreg = noise(4, 2), innov = round(rnorm(4 * 25), 4), n.sim = 25, n.ahead = 4, probs = c(0.1, 0.8))
  forecast <- function(spec) unname(columns(do.call(predict, c(list(fit, spec = spec), future))))
  risk <- lapply(1:9, function(type) list(var = tail(coredata(VaR(fit, 0.9, type)), 1), es = tail(coredata(ES(fit, 0.9, type)), 1)))
  path <- lapply(c(mean = "mean", variance = "variance"), function(spec) lapply(recursive(fit, spec, from = 30), some))
  record("arx", y = d$y, mxreg = columns(d$x), vxreg = columns(d$v), args = renamed(args),
    mean = estimates(fit$mean.results), variance = estimates(fit$variance.results), logl = fit$logl, nobs = fit$n,
    diagnostics = tests(fit$diagnostics), fitted_variance = some(fit$var.fit)[[1]], vcov_variance = unname(fit$vcov.var),
    getsv = if (length(specific$terminals)) list(variance = estimates(specific$variance.results), paths = paths_of(specific), logl = specific$logl,
      criterion = I(unname(specific$terminals.results[, 1])), diagnostics = tests(specific$specific.diagnostics),
      var = tail(coredata(VaR(specific)), 3)),
    getsm = if (is.list(mean) && length(mean$terminals)) list(mean = estimates(mean$mean.results), variance = estimates(mean$variance.results), paths = paths_of(mean)),
    future = renamed(future), forecast_mean = forecast("mean"), forecast_variance = forecast("variance"),
    var = some(VaR(fit, c(0.99, 0.95))), es = some(ES(fit, c(0.99, 0.95))), by_type = risk, recursive = path)
}

for (i in c(1:4, 1:3)) {
  d <- simulated(60); y <- d$y + 5 * (1:60 > 35) + 7 * (1:60 == 12)
  args <- list(list(), list(ar = 1, iis = TRUE), list(ar = 1:2), list(ewma = list(length = 4), tis = TRUE))[[i]]
  fit <- do.call(isat, c(list(y, mxreg = d$x, t.pval = 0.01, print.searchinfo = FALSE), args))
  specific <- try(gets(fit, t.pval = 0.001, print.searchinfo = FALSE), silent = TRUE); plain <- as.arx(fit)
  record("isat", y = y, mxreg = columns(d$x), args = renamed(args), paths = if (is.list(specific)) paths_of(specific),
    gets = if (is.list(specific) && length(specific$terminals)) c(estimates(specific$mean.results), diagnostics = list(tests(specific$specific.diagnostics))),
    var = some(VaR(plain, 0.95))[[1]], recursive = lapply(recursive(plain, from = 15), some))
}
save_cases("variance")
