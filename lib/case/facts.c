#include "lib/case/facts.h"

#include "lib/base/bytes.h"
#include "lib/base/text.h"

struct fact *fact_find(const struct facts *facts, const char *key)
{
    EACH (fact, facts)
        if (strcmp(fact->key, key) == 0)
            return fact;
    return NULL;
}

static void put_fact(struct pool *pool, struct facts *facts, struct fact fact)
{
    struct fact *known = fact_find(facts, fact.key);
    if (known)
        *known = fact;
    else
        PUSH(pool, facts, fact);
}

void fact_set(struct pool *pool, struct facts *facts, const char *key, uint64_t number)
{
    put_fact(pool, facts, (struct fact){.key = key, .number = number});
}

void fact_set_text(struct pool *pool, struct facts *facts, const char *key, const char *text)
{
    put_fact(pool, facts, (struct fact){.key = key, .text = text_escape(pool, text, strlen(text), "")});
}

static uint64_t get_member(const struct fact_field *field, const void *record)
{
    const void *member = (const char *)record + field->offset;
    if (field->size == sizeof(uint64_t))
        return *(const uint64_t *)member;
    if (field->size == sizeof(uint32_t))
        return *(const uint32_t *)member;
    return field->size == sizeof(uint16_t) ? *(const uint16_t *)member : *(const uint8_t *)member;
}

/* False if the member cannot hold the value. */
static bool set_member(const struct fact_field *field, void *record, uint64_t value)
{
    void *member = (char *)record + field->offset;
    if (field->size == sizeof(uint64_t))
        *(uint64_t *)member = value;
    else if (field->size == sizeof(uint32_t))
        *(uint32_t *)member = (uint32_t)value;
    else if (field->size == sizeof(uint16_t))
        *(uint16_t *)member = (uint16_t)value;
    else
        *(uint8_t *)member = (uint8_t)(field->is_flag ? value != 0 : value);
    return get_member(field, record) == value;
}

void facts_store(struct pool *pool, struct facts *facts, const struct fact_field *fields, const void *record)
{
    for (const struct fact_field *field = fields; field->key; field++) {
        uint64_t value = get_member(field, record);
        if (field->optional && value == field->absent)
            continue;
        if (field->choices)
            fact_set_text(pool, facts, field->key, field->choices->names[value]);
        else
            fact_set(pool, facts, field->key, value);
    }
}

static bool load_field(const struct fact_field *field, const struct fact *fact, void *record)
{
    if (!fact)
        return field->optional && set_member(field, record, field->absent);
    if (!field->choices)
        return !fact->text && set_member(field, record, fact->number);
    int choice = vocabulary_find(field->choices, fact->text);
    return choice >= 0 && set_member(field, record, (uint64_t)choice);
}

enum salvor_status facts_load(const struct facts *facts, const struct fact_field *fields, void *record)
{
    for (const struct fact_field *field = fields; field->key; field++)
        if (!load_field(field, fact_find(facts, field->key), record))
            return fail(SALVOR_ERROR_INPUT,
                        "a value of the fact '%s' is missing or makes no sense; was the case edited?",
                        field->key);
    return SALVOR_OK;
}
