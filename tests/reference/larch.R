# Records larch.json with R gets 0.40. Run it from this folder: Rscript larch.R
library(gets)
set.seed(20)

draw <- function(n, x) {
  e <- rnorm(n)
  for (t in 2:n) e[t] <- e[t] * exp((0.3 * log(e[t - 1]^2) + 0.6 * x[t, 1]) / 2)
  signif(e, 6)
}
estimates <- function(fit) list(
  names = I(names(coef(fit))), coef = I(coef(fit)), vcov = unname(vcov(fit)), loglik = logLik(fit))

# getsFun puts the kept intercept last, and larchEstfun corrects whichever column is first.
intercept_first <- function(y, x, ...) {
  front <- order(colSums(x != 1) > 0)
  fit <- larchEstfun(y, x[, front, drop = FALSE], ...)
  back <- order(front)
  modifyList(fit, list(coefficients = fit$coefficients[back], vcov = fit$vcov[back, back, drop = FALSE]))
}

record <- function(id, n, args, search = list(), zeros = NULL, late = 0) {
  x <- matrix(round(rnorm(2 * (n + 4)), 4), ncol = 2, dimnames = list(NULL, c("x1", "x2")))
  e <- replace(draw(n, x), zeros, 0)
  x[seq_len(late), 2] <- NA
  fit <- do.call("larch", c(list(e, vxreg = x[1:n, ]), args))
  innov <- round(rnorm(4 * 15), 4)
  forecast <- predict(fit, n.ahead = 4, newvxreg = x[n + 1:4, ], n.sim = 15, innov = innov,
                      probs = c(0.1, 0.9))
  estimator <- list(name = "intercept_first", e = fit$e, vcov.type = fit$vcov.type)
  found <- do.call(getsFun, c(list(fit$loge2, fit$vX, user.estimator = estimator,
                                   print.searchinfo = FALSE), modifyList(list(keep = 1), search)))
  list(id = id, e = e, x = x, args = args, fit = estimates(fit), n = nobs(fit),
       last_variances = tail(coredata(fitted(fit)), 3), last_resid = tail(coredata(residuals(fit)), 3),
       last_row = tail(model.matrix(fit, response = TRUE, as.zoo = FALSE), 1)[1, ],
       diagnostics = list(names = rownames(fit$diagnostics), statistic = fit$diagnostics[, 1],
                          df = fit$diagnostics[, 2], pvalue = fit$diagnostics[, 3]),
       innov = innov, forecast = unname(coredata(forecast)), search = search,
       paths = lapply(found$paths, I), terminals = lapply(found$terminals, I),
       criteria = I(found$terminals.results[, 1]), specific = I(found$specific.spec))
}

cases <- list(
  record("arch", 150, list(arch = 1:3, normality.JarqueB = TRUE), list(include.1cut = TRUE)),
  record("all-terms", 200, list(arch = c(1, 4), harch = c(3, 10), asym = 1:2, asymind = c(1, 3),
                                log.ewma = c(5, 12), vcov.type = "hac")),
  record("zeros", 120, list(arch = 1:2, asym = 1, qstat.options = c(4, 5)),
         list(keep = c(1, 3), include.empty = TRUE), zeros = c(1, 30, 31, 77, 120)),
  record("zero-adj", 120, list(arch = 1, harch = 2, zero.adj = 0.05, vcov.type = "hac"),
         list(t.pval = 0.2, do.pet = FALSE, include.gum = TRUE), zeros = c(20, 55, 90)),
  record("late-regressor", 160, list(arch = 1:3, log.ewma = list(length = 6)),
         list(ar.LjungB = c(2, 0.01), arch.LjungB = c(1, 0.01), max.paths = 2), late = 9))
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(12), na = "null")
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "larch.json")
