# Makes effects_from_r.json: a simulated table, and the ratios and curves that R gives. Run it in this folder.
# It needs the packages sandwich, survival and jsonlite.
library(sandwich)
library(survival)

set.seed(2)
n <- 300
d <- data.frame(age = rnorm(n, 50, 10), site = sample(c("a", "b", "c"), n, TRUE), litter = rep(1:60, each = 5))
d$dose <- 0.04 * d$age + 0.4 * (d$site == "b") + rnorm(n)
d$arm <- rbinom(n, 1, 0.5) + 1
d$growth <- 0.05 * d$age + 0.5 * (d$site == "b") + 0.4 * d$dose + rnorm(n)
d$ill <- rbinom(n, 1, plogis(-4 + 0.03 * d$age + 0.9 * d$arm + 0.5 * (d$site == "c")))
life <- rexp(n, 0.01 * exp(0.3 * d$dose + 0.5 * (d$site == "c")))
seen <- rexp(n, 0.008)
d$days <- ceiling(pmin(life, seen))
d$died <- as.numeric(life <= seen)
d[c("age", "dose", "growth")] <- round(d[c("age", "dose", "growth")], 3)

wald <- function(fit, names, variance = vcov(fit)) {
  unname(exp(coef(fit)[names] + outer(sqrt(diag(variance))[names], c(0, -1, 1) * qnorm(0.975))))
}
logistic <- glm(ill ~ age + arm + site, binomial, d)
clustered <- vcovCL(logistic, ~litter, type = "HC0")
cox <- coxph(Surv(days, died) ~ age + dose + site, d, ties = "breslow")
crude <- glm(ill ~ arm, poisson, d)
risk_at <- function(level) mean(predict(logistic, transform(d, arm = level), type = "response"))
curve <- survfit(Surv(days, died) ~ 1, d[d$site == "c", ])

jsonlite::write_json(list(
  table = d,
  odds_of_arm = wald(logistic, "arm"), odds_of_site = wald(logistic, c("siteb", "sitec")),
  odds_of_arm_by_litter = wald(logistic, "arm", clustered),
  logistic_pvalues = drop1(logistic, test = "LRT")[c("arm", "site"), "Pr(>Chi)"],
  hazard_of_dose = wald(cox, "dose"), hazard_of_site = wald(cox, c("siteb", "sitec")),
  risk_of_arm = wald(crude, "arm", vcovHC(crude, "HC1")),
  standardised_risk_of_arm = risk_at(2) / risk_at(1),
  curve = list(times = curve$time, survival = curve$surv)
), "effects_from_r.json", digits = 8, auto_unbox = TRUE, dataframe = "columns")
