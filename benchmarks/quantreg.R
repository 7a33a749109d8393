# Times quantreg on a weighted problem: Rscript quantreg.R FILE, with the columns
# weight, y and the design. Prints the seconds of the process and of one median fit,
# and that fit's intercept.
suppressMessages(library(quantreg))
problem <- as.matrix(read.csv(commandArgs(trailingOnly = TRUE)[1], header = FALSE))
y <- problem[, 1] * problem[, 2]
design <- problem[, 1] * problem[, -(1:2)]
seconds <- function(tau, times) {
  used <- system.time(for (i in seq_len(times)) suppressWarnings(rq.fit.br(design, y, tau)))
  (used[["user.self"]] + used[["sys.self"]]) / times
}
cat(min(replicate(3, seconds(-1, 1))), min(replicate(3, seconds(0.5, 100))),
    format(suppressWarnings(rq.fit.br(design, y, 0.5))$coefficients[1], digits = 15), "\n")
