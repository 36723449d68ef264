# Records logitx.json with R gets 0.40. Run it from this folder: Rscript logitx.R
library(gets)
set.seed(21)

estimates <- function(fit) list(
  names = I(names(coef(fit))), coef = I(coef(fit)), vcov = unname(vcov(fit)), loglik = fit$logl)

record <- function(id, n, ar, args, search = list()) {
  x <- matrix(round(rnorm(3 * n), 3), ncol = 3, dimnames = list(NULL, c("x1", "x2", "x3")))
  index <- drop(x %*% c(1, -0.5, 0))
  seed <- sample(1000, 1)
  set.seed(seed)
  uniforms <- runif(n)
  set.seed(seed)
  chain <- logitxSim(n, intercept = -0.4, ar = ar, xreg = index, verbose = TRUE, as.zoo = FALSE)
  y <- chain[, "I"]
  fit <- do.call("logitx", c(list(y, xreg = x), args))
  specific <- do.call(gets, c(list(fit, print.searchinfo = FALSE), search))
  bare <- lapply(2:3, function(method) logit(y, x, method = method))
  list(id = id, y = y, x = x, args = args, fit = estimates(fit),
       last_fitted = tail(coredata(fitted(fit)), 3), search = search,
       specific = estimates(specific), paths = lapply(specific$paths, I),
       terminals = lapply(specific$terminals, I), criteria = I(specific$terminals.results[, 1]),
       logit = lapply(bare, function(b) list(coefficients = b$coefficients, vcov = unname(b$vcov), logl = b$logl)),
       chain = list(ar = I(as.numeric(ar)), uniforms = round(uniforms, 6), last = tail(chain, 3)))
}

cases <- list(
  record("static", 100, NULL, list(lag.length = 2, vcov.type = "robust")),
  record("lags", 160, c(1, -0.5), list(ar = 1:3), list(keep = 1, include.empty = TRUE)),
  record("averages", 200, 1.2, list(ar = 1, ewma = c(4, 10), vcov.type = "robust"),
         list(include.1cut = FALSE, max.paths = 2)),
  record("no-intercept", 120, c(0, 0, 0.8), list(intercept = FALSE, ar = c(1, 3)),
         list(t.pval = 0.2, do.pet = FALSE, include.gum = TRUE)),
  record("lower-bound", 120, 0.5, list(ar = 1, lower = -0.2)))
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(12))
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "logitx.json")
