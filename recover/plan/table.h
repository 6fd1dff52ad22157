/* What the writers of the two kinds of partition table share. See lib/case/structure.h for the states. */
#ifndef RECOVER_PLAN_TABLE_H
#define RECOVER_PLAN_TABLE_H

#include "lib/formats/partition.h"
#include "recover/plan/rebuilder.h"

/* A partition's structure with its facts. */
struct listing {
    const struct structure *structure;
    struct partition_facts facts;
};

struct table_plan {
    struct repair *repair;
    uint64_t unit; /* the size of the table's sectors */
    VEC(struct listing) partitions;
    VEC(struct listing) extended;
};

/* An identifier in the form of a random GUID. The same source and `number` give the same one. */
void table_derive_id(const struct table_plan *plan, uint64_t number, uint8_t id[DIGEST_SIZE]);
void table_write(const struct table_plan *plan, uint64_t offset, const void *bytes, size_t size);

/* mbr.c */
void table_plan_mbr(const struct table_plan *plan);
/* The MBR in front of a GPT, with the partitions that a hybrid one lists too. */
void table_plan_guard(const struct table_plan *plan, uint64_t last_sector);
/* gpt.c */
enum salvor_status table_plan_gpt(const struct table_plan *plan, struct gpt_places places);

#endif
