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
struct tree {
    struct report *report;
    void (*open)(struct tree *tree, const char *key, enum shape shape);
    void (*close)(struct tree *tree, enum shape shape);
    /* A number or truth value is not `quoted`. */
    void (*value)(struct tree *tree, const char *key, const char *text, bool quoted);
    bool for_page; /* the reader is the page's script, for which every byte delays the start */
};

/* These three leave the key out for NULL, NOWHERE and NO_TIME. */
void tree_text(struct tree *tree, const char *key, const char *text);
void tree_place(struct tree *tree, const char *key, uint64_t offset);
void tree_time(struct tree *tree, const char *key, int64_t time);

void tree_number(struct tree *tree, const char *key, uint64_t number);
void tree_truth(struct tree *tree, const char *key, bool truth);

#endif
