/* What the user should run next. */
#ifndef REPORT_SUMMARY_ADVICE_H
#define REPORT_SUMMARY_ADVICE_H

#include "report/report.h"
#include "report/summary/verdict.h"

struct step {
    const char *purpose;
    const char *command; /* ready for a shell, and safe text; NULL if there is nothing to run */
};

struct steps {
    struct step *at;
    size_t count;
    size_t capacity;
};

/* `case_path` is how the commands name the case, or NULL if it is not stored. */
struct steps advise(const struct report *report, const struct verdict *verdict, const char *case_path);

#endif
