# Records user_models.json. From the project's root: Rscript tests/reference/user_models.R
source("tests/reference/recording.R")
set.seed(3)
noise <- function(n, k, prefix = "x") `colnames<-`(round(matrix(rnorm(n * k), n), 2), paste0(prefix, 1:k))
searched <- function(r) if (length(r$terminals)) list(paths = lapply(r$paths, I), terminals = lapply(r$terminals, function(t) I(as.integer(t))),
  goodness = I(unname(r$terminals.results[, 1])), specific = I(as.integer(r$specific.spec)))

glm_fit <- function(y, x, family) {
  fit <- suppressWarnings(glm(y ~ x - 1, family = family, control = list(epsilon = 1e-14, maxit = 100)))
  list(coefficients = unname(coef(fit)), vcov = unname(vcov(fit)), logl = as.numeric(logLik(fit)),
    n = length(y), k = NCOL(x), df = 1e10)
}
# R hands over the columns in changing order, so the endogenous one is found by its values.
iv_fit <- function(y, x, endogenous, outside) {
  gmm(y, x, cbind(x[, colSums(x != endogenous) > 0, drop = FALSE], outside), weighting.matrix = "2sls")
}
skew <- function(x) { z <- x$residuals / sqrt(mean(x$residuals^2)); s <- length(z) * mean(z^3)^2 / 6
  c(s, 1, pchisq(s, 1, lower.tail = FALSE)) }
adjusted <- function(x) -x$sigma2

for (i in 1:3) {
  n <- 40 + 10 * i; z <- noise(n, 3, "z"); u <- rnorm(n) * exp(z[, 1] / 3)
  x <- cbind(one = 1, w = round(drop(z %*% c(1, 1, 0.5)) + u / 2 + rnorm(n), 2), noise(n, 3))
  y <- round(1 + x[, 2] + x[, 3] + u, 2); all <- cbind(x[, -2], z)
  fits <- list()
  for (weights in c("efficient", "2sls", "identity")) for (type in c("ordinary", "robust")) {
    used <- if (weights == "identity") 5 else 7
    r <- gmm(y, x, all[, 1:used], weighting.matrix = weights, vcov.type = type)
    fits <- c(fits, list(list(args = list(weighting_matrix = weights, vcov_type = type), used = used,
      coef = r$coefficients, vcov = unname(r$vcov), logl = r$logl)))
  }
  selected <- getsFun(y, x, user.estimator = list(name = "gmm", z = all, vcov.type = "robust"), keep = 1, print.searchinfo = FALSE)
  shifted <- y + 5 * (1:n > 25) + 8 * (1:n == 10)
  saturated <- isat(shifted, mxreg = x[, 2:3], iis = TRUE, sis = i > 1, t.pval = 0.005, max.block.size = 10, print.searchinfo = FALSE,
    user.estimator = list(name = "iv_fit", endogenous = x[, 2], outside = z))
  record("gmm", y = y, x = columns(x), z = columns(z), fits = fits, selected = searched(selected),
    shifted = shifted, sis = i > 1, saturated = estimates(saturated$mean.results))
}

for (i in 1:3) {
  n <- 30; x <- noise(n, 1)
  y <- rpois(n, exp(2 + 0.3 * x[, 1] + 0.9 * (1:n > 8 + 4 * i) + 1.3 * (1:n == 5)))
  fit <- isat(y, mxreg = x, iis = i != 2, sis = i != 1, t.pval = 0.005, max.block.size = 5, print.searchinfo = FALSE,
    user.estimator = list(name = "glm_fit", family = poisson()))
  record("poisson", y = y, x = columns(x), args = list(iis = i != 2, sis = i != 1), expected = estimates(fit$mean.results), logl = fit$logl)

  n <- 120; x <- cbind(one = 1, noise(n, 4)); y <- as.numeric(x[, 2] - 0.5 * x[, 3] + rnorm(n) > 0.2)
  selected <- getsFun(y, x, user.estimator = list(name = "glm_fit", family = binomial("probit")), keep = 1, print.searchinfo = FALSE)
  record("probit", y = y, x = columns(x), selected = searched(selected))
}

n <- 50; x <- cbind(one = 1, noise(n, 9)); x[, 3] <- round(x[, 2] + 0.3 * x[, 3], 2)
y <- round(drop(x[, 2:5] %*% c(0.4, 0.4, 0.3, 0.3)) + rnorm(n), 2)
runs <- lapply(list(list(), list(t.pval = 0.2, keep = c(1, 7), include.gum = TRUE, include.1cut = TRUE, include.empty = TRUE),
  list(do.pet = FALSE, max.paths = 2), list(wald.pval = 0.6), list(ar.LjungB = c(2, 0.1), arch.LjungB = c(1, 0.1), normality.JarqueB = 0.1),
  list(ar.LjungB = c(2, 0.02), arch.LjungB = c(1, 0.02), normality.JarqueB = 0.02)),
  function(args) list(args = renamed(args), expected = searched(do.call(getsFun, c(list(y, x, print.searchinfo = FALSE), args)))))
run <- function(...) searched(getsFun(y, x, print.searchinfo = FALSE, ...))
level <- round(0.8 * skew(ols(y, x))[3], 3)
record("gets_fun", y = y, x = columns(x), runs = runs, level = level,
  white = run(user.estimator = list(name = "ols", method = 4)),
  aic = run(gof.function = list(name = "infocrit", method = "aic"), include.gum = TRUE),
  adjusted = run(gof.function = list(name = "adjusted"), gof.method = "max", include.gum = TRUE),
  skew = run(user.diagnostics = list(name = "skew", pval = level)))

n <- 30; a <- cbind(one = 1, noise(n, 44, "a")); b <- noise(n, 11, "b"); twin <- cbind(b, copy = b[, 2], sum = b[, 1] + b[, 3])
y <- round(2 + 2 * a[, 4] + 1.5 * a[, 40] + 2 * b[, 2] + rnorm(n) / 2, 2)
matrices <- list(a = a, b = b, twin = twin)
runs <- lapply(list(list("a", list()), list("a", list(keep = 1, t.pval = 0.05, max.block.size = 10)),
  list("a", list(no.of.blocks = 7, t.pval = 0.1, gets.of.union = FALSE, do.pet = TRUE)),
  list(c("a", "b"), list(keep = list(c(1, 4), 5), t.pval = 0.05, ratio.threshold = 0.3)),
  list(c("b", "a"), list(blocks = list(list(6:11, 1:5), list(seq(1, 45, 3), 31:45)), keep = 2, t.pval = 0.1)),
  list("twin", list(force.invertibility = TRUE, no.of.blocks = 1, t.pval = 0.2))),
  function(r) {
    result <- do.call(blocksFun, c(list(y, matrices[r[[1]]], print.searchinfo = FALSE), r[[2]]))
    list(use = I(r[[1]]), args = renamed(r[[2]]), specific = lapply(result$specific.spec, I),
      blocks = lapply(result$blocks, function(each) lapply(each, I)))
  })
record("blocks_fun", y = y, matrices = lapply(matrices, columns), runs = runs)
save_cases("user_models")
