# urca's estimates and tests on the Danish data. Run from the project's root.
library(urca)
data(denmark)
money <- denmark[, c("LRM", "LRY", "IBO", "IDE")]
fit <- ca.jo(money, ecdet = "const", type = "trace", K = 2, season = 4, spec = "transitory")
opposite <- cbind(c(1, -1, 0, 0, 0), diag(5)[, 3:5])
spread <- cbind(c(1, -1, 0, 0, 0), c(0, 0, 1, -1, 0), diag(5)[, 5])

case <- function(restrictions, rank, test) {
  list(
    restrictions = restrictions, rank = rank, statistic = test@teststat, pvalue = test@pval[1],
    df = test@pval[2], beta = if (rank == 1) test@V[, 1], alpha = if (rank == 1) test@W[, 1]
  )
}
both <- "beta[lrm] = -beta[lry], beta[ibo] = -beta[ide]"
cases <- list()
for (rank in 1:2) {
  cases <- c(cases, list(
    case("beta[lrm] = -beta[lry]", rank, blrtest(fit, opposite, rank)),
    case(both, rank, blrtest(fit, spread, rank)),
    case("beta[const] = 0", rank, blrtest(fit, diag(5)[, 1:4], rank)),
    case("alpha[lry] = 0", rank, alrtest(fit, diag(4)[, -2], rank)),
    case("alpha[ibo] = 0, alpha[ide] = 0", rank, alrtest(fit, diag(4)[, 1:2], rank)),
    case(paste0(both, ", alpha[ibo] = 0"), rank, ablrtest(fit, spread, diag(4)[, -3], rank))
  ))
}
# One relation is known, and the other is free but for its normalisation.
known <- paste(
  "beta[lrm, 1] = 0, beta[lry, 1] = 0, beta[ibo, 1] = 1, beta[ide, 1] = -1, beta[const, 1] = 0,",
  "beta[ibo, 2] = 0"
)
cases <- c(cases, list(case(known, 2, bh5lrtest(fit, cbind(c(0, 0, 1, -1, 0)), 2))))

shift <- cbind(shift = as.numeric(seq_len(55) >= 37))
with_exog <- ca.jo(money, ecdet = "const", type = "trace", K = 2, season = 4, dumvar = shift)
jsonlite::write_json(
  list(
    source = paste("urca", packageVersion("urca")), trace = rev(fit@teststat),
    trace_with_exog = rev(with_exog@teststat), cases = cases
  ),
  "tests/reference/urca.json",
  auto_unbox = TRUE, digits = 12, null = "null"
)
