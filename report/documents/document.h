/* The facts of a case as a tree: the one description behind report.yaml, the page's data and ls --json. */
#ifndef REPORT_DOCUMENTS_DOCUMENT_H
#define REPORT_DOCUMENTS_DOCUMENT_H

#include "report/documents/emitter.h"

/* Goes up when a key is removed or changes its meaning. docs/reports.md explains every key. */
#define REPORT_SCHEMA 1

/* Writes the keys of the whole case into a map that is already open. */
enum salvor_status describe_case(struct emitter *emitter);
void describe_file(struct emitter *emitter, const struct file *file);

#endif
