# Makes from_r.json: a simulated table, and what R says of it. Run it in this folder, with Rscript.
# It needs the packages sandwich, survival, MBESS and jsonlite.
library(sandwich)
library(survival)

set.seed(1)
n <- 400
d <- data.frame(z1 = rnorm(n), z2 = rnorm(n), cluster = rep(1:50, each = 8))
for (j in 1:6) d[[paste0("w", j)]] <- 0.5 * d$z1 + rnorm(n)
d$arm <- rep(rbinom(50, 1, 0.3), each = 8)
d$even <- d$z1 + 0.15 * d$w1 + rnorm(n) / (1 + abs(d$w1 - 0.5 * d$z1) / 2)
d$uneven <- d$z1 + 0.25 * d$w1 + rnorm(n) * (0.5 + abs(d$w1))
d$clustered <- d$z1 + 0.5 * d$arm + rep(rnorm(50), each = 8) * (0.5 + d$arm) + rnorm(n)
d$group <- d$z1 + 0.18 * rowSums(d[paste0("w", 1:6)]) + rnorm(n)
d$life <- rexp(n, exp(0.5 * d$z1 + 0.2 * d$w1))
d$seen <- rexp(n, 0.4)
d <- round(d, 4)
d$time <- pmin(d$life, d$seen) + 1e-4
d$died <- as.numeric(d$life <= d$seen)
d$life <- d$seen <- NULL

t_of <- function(fit, variance, name) unname(coef(fit)[name] / sqrt(variance[name, name]))
even <- lm(even ~ z1 + z2 + w1, d)
uneven <- lm(uneven ~ z1 + z2 + w1, d)
clustered <- lm(clustered ~ z1 + z2 + arm, d)
by_cluster <- function(type) t_of(clustered, vcovCL(clustered, ~cluster, type = type), "arm")

# Shah and Peters' statistic (2020), with least squares for both regressions.
products <- resid(lm(uneven ~ z1 + z2, d)) * resid(lm(w1 ~ z1 + z2, d))
gcm <- sqrt(n) * mean(products) / sqrt(mean(products^2) - mean(products)^2)

small <- lm(group ~ z1 + z2, d)
large <- update(small, ~ . + w1 + w2 + w3 + w4 + w5 + w6)
f <- anova(small, large)
limits <- MBESS::conf.limits.ncf(f$F[2], 0.95, 6, large$df.residual)
partial <- 1 - deviance(large) / deviance(small)
random <- MBESS::ci.R2(partial, df.1 = 6, df.2 = large$df.residual, Random.Predictors = TRUE)

without <- coxph(Surv(time, died) ~ z1 + z2, d, ties = "breslow")
at_zero <- coxph(Surv(time, died) ~ z1 + z2 + w1, d, ties = "breslow", init = c(coef(without), 0), iter.max = 0)

answers <- list(
  classical_t = t_of(even, vcov(even), "w1"),
  robust_t = sapply(c(HC2 = "HC2", HC3 = "HC3"), function(type) t_of(uneven, vcovHC(uneven, type), "w1"), simplify = FALSE),
  cluster_t = sapply(c(HC1 = "HC1", HC2 = "HC2", HC3 = "HC3"), by_cluster, simplify = FALSE),
  gcm = gcm,
  f = f$F[2],
  f_pvalue = f$`Pr(>F)`[2],
  noncentrality = c(limits$Lower.Limit, limits$Upper.Limit),
  adjusted_partial_r2 = 1 - sigma(large)^2 / sigma(small)^2,
  partial_r2_limits = c(random$Lower.Conf.Limit.R2, random$Upper.Conf.Limit.R2),
  cox_score = unname(colSums(resid(at_zero, "score"))[3]),
  cox_score_test = at_zero$score
)
versions <- sapply(c("base", "sandwich", "survival", "MBESS"), function(name) format(packageVersion(name)), simplify = FALSE)
writeLines(jsonlite::toJSON(list(versions = versions, answers = answers, table = as.list(d)), digits = 10, auto_unbox = TRUE), "from_r.json")
