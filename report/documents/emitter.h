/*
 * Writes nested maps and lists, whatever the syntax. Every value takes a key, which is NULL inside a list
 * and at the top. All text must be safe text (see lib/base/text.h).
 */
#ifndef REPORT_DOCUMENTS_EMITTER_H
#define REPORT_DOCUMENTS_EMITTER_H

#include "report/report.h"

enum shape {
    SHAPE_LIST,
    SHAPE_MAP,
    SHAPE_ROW, /* a map of a few plain values, which fits on one line */
};

/* A syntax keeps its own state in a struct that starts with this one. */
struct emitter {
    struct report *report;
    void (*open)(struct emitter *emitter, const char *key, enum shape shape);
    void (*close)(struct emitter *emitter, enum shape shape);
    /* A number or truth value is not `quoted`. */
    void (*value)(struct emitter *emitter, const char *key, const char *text, bool quoted);
    bool for_page; /* the reader is the page's script, for which every byte delays the start */
};

/* These three leave the key out for NULL, NOWHERE and NO_TIME. */
void emit_text(struct emitter *emitter, const char *key, const char *text);
void emit_place(struct emitter *emitter, const char *key, uint64_t offset);
void emit_time(struct emitter *emitter, const char *key, int64_t time);

void emit_number(struct emitter *emitter, const char *key, uint64_t number);
void emit_truth(struct emitter *emitter, const char *key, bool truth);

#endif
