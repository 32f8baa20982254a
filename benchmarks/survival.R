# riskRegression's doubly robust risk difference on each file named, with additive Cox and logistic
# models. Prints the estimate and its interval, a line for each file.
suppressMessages({ library(survival); library(prodlim); library(riskRegression) })

for (path in commandArgs(trailingOnly = TRUE)) {
  data <- read.csv(path)
  data$treatment <- factor(data$treatment)
  terms <- paste(grep("^x", names(data), value = TRUE), collapse = " + ")
  model <- function(left) as.formula(paste(left, "~ treatment +", terms))
  event <- if (max(data$outcome) > 1) CSC(model("Hist(time, outcome)"), data) else
    coxph(model("Surv(time, outcome)"), data, x = TRUE)
  fit <- ate(
    event,
    treatment = glm(as.formula(paste("treatment ~", terms)), binomial, data),
    censor = coxph(model("Surv(time, outcome == 0)"), data, x = TRUE),
    data = data, times = 5, cause = 1, estimator = "AIPTW", known.nuisance = TRUE, verbose = FALSE
  )
  cat(fit$diffRisk$estimate, fit$diffRisk$lower, fit$diffRisk$upper, "\n")
}
