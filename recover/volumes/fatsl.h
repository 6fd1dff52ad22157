/* The rebuilder of FAT-SL, which arranges the tree and leaves the rest to FAT's. */
#ifndef RECOVER_VOLUMES_FATSL_H
#define RECOVER_VOLUMES_FATSL_H

#include "lib/formats/slinfo.h"
#include "recover/plan/tree.h"

/* A slot as it will be. */
struct place {
    struct item *item; /* NULL in an empty slot */
    struct fatsl_name name;
    uint64_t old_slot;       /* NOWHERE for a file that the rebuild creates */
    struct fatsl_record end; /* its holder is a new slot number too */
};

struct reslotting {
    struct repair *repair;
    struct tree *tree;
    struct item *slvol;
    struct place *places; /* FATSL_SLOTS of them */
    uint32_t *new_slot;   /* by old slot; 0 where that was empty */
    struct fatsl_facts facts;
};

/* The place of the file that had this slot, or NULL. */
struct place *reslot_find(const struct reslotting *reslotting, uint64_t old_slot);
/* Creates a file of the storage layer in the first empty slot. NULL if there is none. */
struct place *reslot_create(struct reslotting *reslotting, enum fatsl_class class);

/* fatsl_packing.c: makes the index, the bitmap and the span lists anew. */
enum salvor_status reslot_packing(struct reslotting *reslotting, struct place *index);

#endif
