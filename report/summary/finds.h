/* The scanner's three main finds, as the views of the same names give them. */
#ifndef REPORT_SUMMARY_FINDS_H
#define REPORT_SUMMARY_FINDS_H

#include "report/documents/emitter.h"

struct slot_find {
    uint64_t slot;     /* that its name gives */
    uint64_t position; /* of its entry; NOWHERE in a copied folder */
};

/* False unless this is a file that holds a slot. */
bool find_slot(const struct file *file, struct slot_find *find);
/* The lists vtoc-sectors, replicas and slot-mismatches. */
void describe_finds(struct emitter *emitter);

#endif
