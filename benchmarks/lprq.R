# Times lprq at five quantiles: Rscript lprq.R BANDWIDTH FILE, with the columns x and y.
# Prints the seconds, and then a line of fitted values for each quantile.
suppressMessages(library(quantreg))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2], header = FALSE)
curve <- function(tau) lprq(data[[1]], data[[2]], as.numeric(arguments[1]), tau, m = 50)$fv
taus <- c(0.1, 0.25, 0.5, 0.75, 0.9)
first <- system.time(curves <- lapply(taus, curve))
second <- system.time(lapply(taus, curve))
for (line in c(min(sum(first[1:2]), sum(second[1:2])), curves)) cat(format(line, digits = 15), "\n")
