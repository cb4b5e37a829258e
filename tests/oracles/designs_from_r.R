# Makes designs_from_r.json: four public studies, and the answers that R gives. Run it in this folder.
# It needs the packages AER, MASS, sandwich, survival and jsonlite.
#
# Fatalities: Ruhm (1996), as in Stock and Watson's textbook. infert: Trichopoulos and others (1976).
# Insurance: Baxter, Coutts and Ross (1980). PetersenCL: Petersen (2009), of which the first 40 firms are used.
library(MASS)
library(sandwich)
library(survival)
data(Fatalities, package = "AER")
data(PetersenCL, package = "sandwich")

limits <- function(fit, names, variance = vcov(fit), df = Inf) {
  unname(coef(fit)[names] + outer(sqrt(diag(variance))[names], c(0, -1, 1) * qt(0.975, df)))
}

roads <- with(Fatalities, data.frame(state, year = as.numeric(as.character(year)), beertax, fatal, pop))
roads$deaths <- 1e4 * roads$fatal / roads$pop
within <- lm(deaths ~ beertax + factor(year) + state, roads)
# The states' own levels lie within the clusters, so they are not counted in the correction, as in Stata's xtreg.
by_state <- vcovCL(within, ~state, type = "HC0") * (336 - 1) / (336 - 8)
counts <- glm(fatal ~ beertax + factor(year) + state + offset(log(pop)), poisson, roads)

sets <- infert[c("case", "induced", "spontaneous", "stratum")]
conditional <- clogit(case ~ induced + spontaneous + strata(stratum), sets)

claims <- transform(Insurance, District = paste("District", District), Group = factor(Group, ordered = FALSE),
                    Age = factor(Age, ordered = FALSE))
rates <- glm(Claims ~ District + Group + Age + offset(log(Holders)), poisson, claims)

firms <- PetersenCL[PetersenCL$firm <= 40, ]
firms[c("x", "y")] <- round(firms[c("x", "y")], 4)
crossed <- lm(y ~ x, firms)
two_way <- vcovCL(crossed, ~ firm + year, type = "HC0", cadjust = FALSE) * 10 / 9 * 399 / 398
firms$grade <- cut(firms$y, c(-Inf, -1, 0, 1, Inf), c("strongly disagree", "disagree", "agree", "strongly agree"))
ordinal <- polr(grade ~ x + year, firms, Hess = TRUE)

jsonlite::write_json(list(
  roads = roads, sets = sets, claims = claims, firms = firms,
  within = limits(within, "beertax", by_state, 47),
  within_rates = exp(limits(counts, "beertax", vcovCL(counts, ~state, type = "HC0"))),
  conditional = exp(limits(conditional, "induced")),
  conditional_pvalue = coef(summary(conditional))["induced", 5],
  rates = exp(limits(rates, paste0("DistrictDistrict ", 2:4), vcovHC(rates, "HC0") * 64 / 63)),
  crossed = limits(crossed, "x", two_way, 9),
  ordinal = exp(limits(ordinal, "x"))
), "designs_from_r.json", digits = 8, dataframe = "columns", auto_unbox = TRUE)
