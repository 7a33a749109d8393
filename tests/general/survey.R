# The standard errors of means in bins, from R's survey package: one line for each domain.
suppressMessages(library(survey))
rows <- read.csv(commandArgs(TRUE)[1])
design <- svydesign(ids = ~unit, strata = ~stratum, weights = ~finalwgt, data = rows, nest = TRUE)
for (k in sort(unique(rows$domain))) {
  cat(format(SE(svyby(~highbp, ~bin, subset(design, domain == k), svymean)), digits = 10), "\n")
}
