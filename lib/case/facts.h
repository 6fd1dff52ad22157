/*
 * What only one format knows, as keys and values that the case and the reports keep without knowing the
 * format. Whatever code acts on is a member of a struct in lib/formats/, which one table of fields stores and
 * loads.
 */
#ifndef LIB_CASE_FACTS_H
#define LIB_CASE_FACTS_H

#include "lib/base/pool.h"
#include "lib/base/vocabulary.h"

struct fact {
    const char *key;
    const char *text; /* NULL if the fact is a number */
    uint64_t number;
};

struct facts {
    struct fact *at;
    size_t count;
    size_t capacity;
};

/* For facts that only people read. Keys are not copied, texts are. Setting a key again replaces its value. */
void fact_set(struct pool *pool, struct facts *facts, const char *key, uint64_t number);
void fact_set_text(struct pool *pool, struct facts *facts, const char *key, const char *text);
/* NULL if there is none. */
struct fact *fact_find(const struct facts *facts, const char *key);

/* Ties a key to a member that is an unsigned integer, a bool or an enum. A table ends with a NULL key. */
struct fact_field {
    const char *key;
    size_t offset;
    size_t size;
    const struct vocabulary *choices; /* of an enum */
    bool is_flag;
    bool optional; /* the value `absent` is stored as no fact at all */
    uint64_t absent;
};

#define MEMBER(type, member) offsetof(type, member), sizeof(((type *)0)->member)
#define UNLESS(value) .optional = true, .absent = (value)
#define FLAG .is_flag = true, UNLESS(false)

void facts_store(struct pool *pool, struct facts *facts, const struct fact_field *fields, const void *record);
/* Fails, and names the key, if a fact is missing, of the wrong type or out of range. */
enum salvor_status facts_load(const struct facts *facts, const struct fact_field *fields, void *record);

#endif
