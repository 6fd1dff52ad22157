#include "lib/formats/fatsl.h"

#include "lib/formats/fat.h"
#include "lib/formats/format.h"

#include <ctype.h>
#include <strings.h>

enum {
    SLOT_DIGITS = 7,
    CLASS_AT = 9,
    CLASS_DIGITS = 2,
    LAYER_AT = 11,
    MOST_DIGITS = 12,

    RECORD_HOLDER = 0,
    RECORD_OFFSET = 4,
    RECORD_SIZE = 8,
    RECORD_FLAGS = 10,
    RECORD_NEXT = 12,
};

static const char alphabet[] = "0123456789ABCDEFGHIJKLMNOPQRSTUV";

bool fatsl_parse_number(const char *digits, size_t size, uint64_t *number)
{
    *number = 0;
    for (size_t i = 0; i < size; i++) {
        int upper = digits[i] >= 'a' && digits[i] <= 'z' ? digits[i] - 'a' + 'A' : digits[i];
        const char *digit = upper ? strchr(alphabet, upper) : NULL;
        if (!digit)
            return false;
        *number = *number << 5 | (uint64_t)(digit - alphabet);
    }
    return size > 0 && size <= MOST_DIGITS;
}

static void put_digits(char *out, size_t width, uint64_t number)
{
    for (; width; number >>= 5)
        out[--width] = alphabet[number & 31];
}

const char *fatsl_format_number(uint64_t number, char out[FATSL_NAME_SIZE])
{
    size_t width = 1;
    while (width < MOST_DIGITS && number >> 5 * width)
        width++;
    put_digits(out, width, number);
    out[width] = '\0';
    return out;
}

bool fatsl_parse_name(const char *name, struct fatsl_name *parsed)
{
    uint64_t class = 0;
    uint64_t layer = 0;
    if (name[0] != '#' || strlen(name) != FATSL_NAME_SIZE - 1 || name[CLASS_AT - 1] != '.' ||
        !fatsl_parse_number(name + 1, SLOT_DIGITS, &parsed->slot) ||
        !fatsl_parse_number(name + CLASS_AT, CLASS_DIGITS, &class) ||
        !fatsl_parse_number(name + LAYER_AT, 1, &layer))
        return false;
    parsed->class = (unsigned)class;
    parsed->layer = (unsigned)layer;
    return true;
}

/* What stands for a '#' or an '@' in a copy: itself, or its escape in a URL, once or twice. */
static const char *skip_sign(const char *name, char sign)
{
    char escaped[sizeof "%2523"];
    for (int twice = 0; twice <= 1; twice++) {
        int size = snprintf(escaped, sizeof escaped, "%%%s%02X", twice ? "25" : "", sign);
        if (strncmp(name, escaped, (size_t)size) == 0)
            return name + size;
    }
    return *name == sign ? name + 1 : NULL;
}

/* Whether this is what browsers and file managers add to tell a copy from its twin: " (1)", " - Copy", ".1".
 */
static bool is_twin_mark(const char *text, size_t size)
{
    static const char word[] = "copy";
    bool marked = false;
    for (size_t i = 0; i < size; i++) {
        bool is_word = i && size - i >= strlen(word) && strncasecmp(text + i, word, strlen(word)) == 0;
        bool is_digit = i && isdigit((unsigned char)text[i]);
        if (!is_word && !is_digit && !strchr(" ()-_.~", text[i]))
            return false;
        marked |= is_word || is_digit;
        i += is_word ? strlen(word) - 1 : 0;
    }
    return marked || !size;
}

/* Splits STEM[mark].EXT[mark], with a stem and an extension of known lengths. Returns the extension, or NULL.
 */
static const char *find_extension(const char *name, size_t stem, size_t extension)
{
    size_t size = strlen(name);
    size_t dot = strcspn(name, ".");
    bool fits_form = dot >= stem && dot + extension < size && is_twin_mark(name + stem, dot - stem) &&
                     is_twin_mark(name + dot + 1 + extension, size - dot - 1 - extension);
    return fits_form ? name + dot + 1 : NULL;
}

bool fatsl_read_name(const char *name, bool in_slvol, struct fatsl_name *parsed)
{
    char plain[FATSL_NAME_SIZE];
    const char *signed_digits = skip_sign(name, '#');
    const char *digits = signed_digits ? signed_digits : name + (*name == '_');
    const char *extension = find_extension(digits, SLOT_DIGITS, CLASS_DIGITS + 1);
    if (!extension)
        return false;
    (void)snprintf(plain, sizeof plain, "#%.7s.%.3s", digits, extension);
    return fatsl_parse_name(plain, parsed) && (signed_digits || (in_slvol && parsed->slot < FATSL_SLOTS));
}

bool fatsl_find_slot_in_name(const char *name, uint64_t *slot)
{
    if (strncmp(name, "._", strlen("._")) == 0)
        return false;
    for (const char *at = strpbrk(name, "#%"); at; at = strpbrk(at + 1, "#%")) {
        const char *digits = skip_sign(at, '#');
        if (digits && fatsl_parse_number(digits, SLOT_DIGITS, slot) && *slot >= FATSL_FIRST_SLOT &&
            *slot < FATSL_SLOTS)
            return true;
    }
    return false;
}

bool fatsl_is_info_name(const char *name)
{
    static const char stem[] = "slinfo";
    const char *rest = skip_sign(name, '@');
    rest = rest ? rest : name + (*name == '_');
    if (strncasecmp(rest, stem, strlen(stem)) != 0)
        return false;
    /* Windows hides the extension, so people save the file with none, or with two. */
    const char *extension = find_extension(rest, strlen(stem), strlen("txt"));
    return extension ? strncasecmp(extension, "txt", strlen("txt")) == 0
                     : !rest[strlen(stem)] || strcasecmp(rest + strlen(stem), ".txt.txt") == 0;
}

const char *fatsl_format_name(const struct fatsl_name *name, char out[FATSL_NAME_SIZE])
{
    memcpy(out, "#NNNNNNN.CCT", FATSL_NAME_SIZE);
    put_digits(out + 1, SLOT_DIGITS, name->slot);
    put_digits(out + CLASS_AT, CLASS_DIGITS, name->class);
    put_digits(out + LAYER_AT, 1, name->layer);
    return out;
}

bool fatsl_is_system(const struct fatsl_name *name, enum fatsl_class class)
{
    return name->layer == 0 && name->class == class;
}

struct fatsl_record fatsl_decode_record(const uint8_t *raw)
{
    return (struct fatsl_record){
        .holder = load_le32(raw + RECORD_HOLDER),
        .offset = load_le32(raw + RECORD_OFFSET),
        .size = load_le16(raw + RECORD_SIZE),
        .flags = load_le16(raw + RECORD_FLAGS),
        .next = load_le32(raw + RECORD_NEXT),
    };
}

void fatsl_encode_record(const struct fatsl_record *record, uint8_t *raw)
{
    store_le32(raw + RECORD_HOLDER, record->holder);
    store_le32(raw + RECORD_OFFSET, record->offset);
    store_le16(raw + RECORD_SIZE, record->size);
    store_le16(raw + RECORD_FLAGS, record->flags);
    store_le32(raw + RECORD_NEXT, record->next);
}

unsigned fatsl_span_list(uint32_t size)
{
    unsigned list = 1;
    for (; size >= 16; size >>= 1)
        list++;
    return list;
}

static bool is_slot_name(const char *name)
{
    struct fatsl_name parsed;
    return fatsl_read_name(name, false, &parsed);
}

static const struct fact_field fields[] = {
    {"index-slot", MEMBER(struct fatsl_facts, index_slot), UNLESS(NOWHERE)},
    {"bitmap-slot", MEMBER(struct fatsl_facts, bitmap_slot), UNLESS(NOWHERE)},
    {"spans-slot", MEMBER(struct fatsl_facts, spans_slot), UNLESS(NOWHERE)},
    {"span-end-mark", MEMBER(struct fatsl_facts, span_end_mark), UNLESS(NOWHERE)},
    {"mend-info", MEMBER(struct fatsl_facts, mend_info), FLAG},
    {"mend-packing", MEMBER(struct fatsl_facts, mend_packing), FLAG},
    {0},
};

void fatsl_store_facts(struct volume *volume, const struct fatsl_facts *facts)
{
    facts_store(&volume->pool, &volume->facts, fields, facts);
}

enum salvor_status fatsl_load_facts(const struct volume *volume, struct fatsl_facts *facts)
{
    return facts_load(&volume->facts, fields, facts);
}

static const struct vocabulary role_names = VOCABULARY(NULL, "slots", "info");

static const struct fact_field place_fields[] = {
    {"role", MEMBER(struct fatsl_file_facts, role), &role_names, UNLESS(FATSL_ROLE_NONE)},
    {"slot", MEMBER(struct fatsl_file_facts, slot), UNLESS(NOWHERE)},
    {"position", MEMBER(struct fatsl_file_facts, position), UNLESS(NOWHERE)},
    {0},
};

static const struct fact_field end_fields[] = {
    {"end-holder", MEMBER(struct fatsl_file_facts, end.holder)},
    {"end-offset", MEMBER(struct fatsl_file_facts, end.offset)},
    {"end-size", MEMBER(struct fatsl_file_facts, end.size)},
    {0},
};

void fatsl_store_role(struct file *file, enum fatsl_role role)
{
    facts_store(&file->volume->pool, &file->facts, place_fields,
                &(struct fatsl_file_facts){role, NOWHERE, NOWHERE});
}

void fatsl_store_slot(struct file *file, const struct fatsl_file_facts *facts, const struct fatsl_name *name,
                      const char *layer_name)
{
    struct pool *pool = &file->volume->pool;
    RESERVE(pool, &file->facts, facts->position == NOWHERE && !facts->end.size ? 4 : 8);
    facts_store(pool, &file->facts, place_fields, facts);
    fact_set(pool, &file->facts, "class", name->class);
    fact_set(pool, &file->facts, "layer", name->layer);
    if (layer_name)
        PUSH(pool, &file->facts, (struct fact){.key = "layer-name", .text = layer_name});
    if (facts->end.size)
        facts_store(pool, &file->facts, end_fields, facts);
}

enum salvor_status fatsl_load_file_facts(const struct file *file, struct fatsl_file_facts *facts)
{
    bool has_end = false;
    for (const struct fact_field *field = end_fields; field->key; field++)
        has_end |= fact_find(&file->facts, field->key) != NULL;
    facts->end = (struct fatsl_record){0};
    TRY(facts_load(&file->facts, place_fields, facts));
    return has_end ? facts_load(&file->facts, end_fields, facts) : SALVOR_OK;
}

/* The files of packed ends are not among them: they hold the objects' own bytes. */
static bool is_bookkeeping(const struct file *file)
{
    struct fatsl_file_facts facts;
    struct fatsl_name name;
    if (fatsl_load_file_facts(file, &facts) == SALVOR_OK && facts.role == FATSL_ROLE_INFO)
        return true;
    return fatsl_read_name(file->raw_name, false, &name) &&
           (fatsl_is_system(&name, FATSL_INDEX) || fatsl_is_system(&name, FATSL_BITMAP) ||
            fatsl_is_system(&name, FATSL_SPANS));
}

const struct format fatsl_format = {
    .name = "fat-sl",
    .has_slots = true,
    .has_chains = true,
    .access_is_date = true,
    .is_bookkeeping = is_bookkeeping,
    .stated_size = fat_stated_size,
    .find_heap = fat_find_heap,
    .copy = &(const struct copy_layout){FATSL_FOLDER, "slot files", is_slot_name, fatsl_is_info_name},
};
