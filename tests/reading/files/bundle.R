# Adds the covariates, and colon's further endpoints, to the bundled trials. Run it in datasets/trials.
library(survival)
yes <- function(flag) as.integer(flag)
add <- function(name, time, covariates, more = NULL) {
  file <- paste0(name, ".csv")
  trial <- read.csv(file)[c("time", "event", "arm", if (name != "cgd") "stratum")]
  stopifnot(trial$time == time)
  names(covariates) <- paste0("covariates.", names(covariates))
  write.csv(cbind(trial, c(covariates, more)), file, row.names = FALSE, quote = FALSE, na = "")
}
with(veteran, add("veteran", time, list(age = age, karno = karno, celltype = celltype),
  list(diagtime = diagtime, prior = yes(prior == 10))))
with(ovarian, add("ovarian", futime, list(age = age), list(ecog = ecog.ps)))
with(gbsg, add("gbsg", rfstime, list(age = age, size = size, grade = c("I", "II", "III")[grade], nodes = nodes, pgr = pgr),
  list(er = er)))
with(pbc[1:312, ], add("pbc", time, list(
  age = round(age, 4), edema = edema, log_bilirubin = round(log(bili), 6), log_albumin = round(log(albumin), 6),
  log_protime = round(log(protime), 6)
), list(sex = sex, transplant = yes(status == 1))))
with(cgd0, add("cgd", ifelse(is.na(etime1), futime, etime1), list(
  age = age, inheritance = c("X-linked", "autosomal")[inherit], prophylaxis = yes(propylac == 1)
), list(sex = c("male", "female")[sex])))

two_arms <- colon[colon$rx != "Lev", ]
relapse <- two_arms[two_arms$etype == 1, ]
with(two_arms[two_arms$etype == 2, ], {
  stopifnot(id == relapse$id, relapse$status == 1 | relapse$time == time)
  add("colon", time, list(
    age = age, male = sex, obstruction = obstruct, adherence = adhere, beyond_muscle = yes(extent > 2), node4 = node4
  ), list(
    nodes = nodes, differ = c("well", "moderate", "poor")[differ], perforation = perfor,
    endpoints.os.time = time, endpoints.os.event = status,
    time_pfs = relapse$time, event_pfs = yes(relapse$status | status),
    endpoints.recurrence.time = relapse$time, endpoints.recurrence.event = relapse$status,
    endpoints.recurrence.competing = yes(status & !relapse$status)
  ))
})
