/* A tree in JSON. No '<' is ever written, so the text can stand inside a script element. */
#ifndef REPORT_DOCUMENTS_JSON_H
#define REPORT_DOCUMENTS_JSON_H

#include "report/documents/emitter.h"

struct json_writer {
    struct emitter emitter;
    bool follows; /* the next value needs a comma before it */
};

/* For the page, numbers too long for JavaScript to hold exactly are written as strings. */
struct json_writer json_writer(struct report *report, bool for_page);

#endif
