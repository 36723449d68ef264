# Records after_isat.json. From the project's root:
#   Rscript tests/reference/after_isat.R
suppressMessages(library(gets))
set.seed(7)
n <- 50
draw <- function(mean, rho = 0) round(as.numeric(stats::filter(mean + rnorm(n), rho, "recursive")), 3)
x <- round(rnorm(n, 2), 3)
spike <- function(row, size) size * (1:n == row)
series <- list(
  x = x, flat = draw(1), shift = draw(3 * (1:n > 20)), bump = draw(1.6 * (1:n %in% 15:32) - 0.5),
  dynamic = draw(1 + 3 * (1:n > 25), 0.4), spiked = draw(x + spike(12, 6) + spike(40, -5)),
  both = draw(3 * (1:n > 30) + spike(10, 7)), slope = draw(x * (1 + 2 * (1:n > 28))),
  trending = draw(0.6 * pmax(1:n - 25, 0))
)
switches <- x * outer(1:n, 2:n, ">=")
colnames(switches) <- paste0("shift", 2:n)
r_names <- function(args) setNames(args, gsub("_", ".", names(args)))
py_names <- function(frame) setNames(as.list(as.data.frame(frame)), gsub("\\.", "_", colnames(frame)))

fit <- function(model) {
  args <- r_names(model)
  args$y <- series[[model$y]]
  if (!is.null(model$mxreg)) args$mxreg <- cbind(x = x)
  if (!is.null(model$uis)) args$uis <- switches
  # isatvar reads the lags from the call, and misreads them unless they stand there as code.
  if (!is.null(model$ar)) args$ar <- str2lang(deparse(model$ar))
  do.call(isat, c(args, print.searchinfo = FALSE))
}
models <- list(
  flat = list(y = "flat"), shift = list(y = "shift", t_pval = 0.005),
  bump = list(y = "bump", t_pval = 0.01), ar1 = list(y = "dynamic", ar = 1, t_pval = 0.005),
  ar2 = list(y = "dynamic", ar = 1:2, t_pval = 0.005), flat_ar = list(y = "flat", ar = 1),
  with_x = list(y = "shift", mxreg = "x", t_pval = 0.005),
  slope = list(y = "slope", mxreg = "x", sis = FALSE, uis = "switches", t_pval = 0.001),
  both = list(y = "both", iis = TRUE, t_pval = 0.005),
  trend = list(y = "trending", sis = FALSE, tis = TRUE),
  spiked = list(y = "spiked", mxreg = "x", iis = TRUE, sis = FALSE, t_pval = 0.05),
  spiked_ar = list(y = "spiked", ar = 1, iis = TRUE, sis = FALSE, t_pval = 0.01),
  clean = list(y = "flat", iis = TRUE, sis = FALSE, t_pval = 0.001)
)
fits <- lapply(models, fit)
shapes <- list(
  isatdates = function(out) lapply(Filter(Negate(is.null), out), py_names),
  isatvarcorrect = function(out) {
    list(se = I(out$mean.results$std.error), sigma = sqrt(out$sigma2), llf = out$logl)
  }
)
cases <- list()
record <- function(fun, on = NULL, ...) {
  args <- list(...)
  given <- r_names(args)
  if (fun == "biascorr") names(given)[names(given) == "t"] <- "T"
  out <- suppressMessages(do.call(fun, c(unname(fits[on]), given)))
  shape <- if (is.null(shapes[[fun]])) py_names else shapes[[fun]]
  case <- list(id = paste0(fun, "-", length(cases) + 1), fun = fun, model = models[[c(on, "none")[1]]],
               args = if (length(args)) args, expected = shape(out))
  cases[[length(cases) + 1]] <<- case
}

for (model in c("flat", "shift", "bump", "with_x")) record("isatvar", model)
for (model in c("ar1", "ar2", "flat_ar")) record("isatvar", model, lr = TRUE)
record("isatvar", "shift", conscorr = TRUE)
record("isatvar", "clean", conscorr = TRUE, effcorr = TRUE)
record("isatvar", "slope", mxfull = "x", mxbreak = "shift")
record("isattest", "shift")
record("isattest", "flat", hnull = 2, ci_pval = 0.9)
record("isattest", "bump", biascorr = TRUE, ci_pval = 0.95)
record("isattest", "ar2", lr = TRUE, hnull = 4)
record("isattest", "bump", conscorr = TRUE, hnull = 0.5)
record("isattest", "slope", mxfull = "x", mxbreak = "shift", hnull = 1)
for (model in c("both", "ar2", "trend", "spiked_ar", "flat")) record("isatdates", model)
for (model in c("spiked", "both", "clean")) record("isatvarcorrect", model)
record("isatvarcorrect", "spiked_ar", mcor = 3)
record("biascorr", b = c(3, -2.8, 1, 0.1, 40), b_se = c(1, 1, 1, 2, 0.5), p_alpha = 0.01, t = 100)
record("biascorr", b = c(0.21, -0.5), b_se = c(0.1, 0.15), p_alpha = 0.05, t = 30)
record("biascorr", b = 7, b_se = 2, p_alpha = 0.001, t = 1000)
for (level in c(0.001, 0.05, 0.3)) {
  record("isvarcor", t_pval = level, sigma = 2.5)
  for (m in c(1, 4)) record("isvareffcor", t_pval = level, se = 0.7, m = m)
}
# Kept apart, because R's numbers are wrong here and the tests show by how much.
record("isatvar", "both")
cases[[length(cases)]]$fun <- "isatvar after an impulse"
record("isatvar", "shift", effcorr = TRUE, mcor = 2)
cases[[length(cases)]]$fun <- "isatvar with effcorr"

data <- list(id = "data", fun = "data", source = paste("R gets", packageVersion("gets")), series = series)
lines <- sapply(c(list(data), cases), jsonlite::toJSON, auto_unbox = TRUE, digits = I(10), null = "null")
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "tests/reference/after_isat.json")
