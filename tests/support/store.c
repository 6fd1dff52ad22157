#include "tests/support/store.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    HEADER = 256,
    RECORD = 16,
    HEADS = 192,
    LISTS = 14,
    END_UNIT = 512, /* what is left over from this is packed */
    SYSTEM_FILES = 4,
};

struct span {
    uint32_t offset;
    uint32_t size;
};

static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUV";

const char *slot_name(uint64_t slot, unsigned class, unsigned layer)
{
    char *name = TEXT("#0000000.%c%c%c", digits[class / 32], digits[class % 32], digits[layer]);
    for (size_t at = 7; slot; slot /= 32)
        name[at--] = digits[slot % 32];
    return name;
}

unsigned slot_of(const struct node *node)
{
    return (unsigned)strtoul(node->name + 1, NULL, 32);
}

const char *slot_digits(uint64_t slot)
{
    const char *number = TEXT("%.7s", slot_name(slot, 0, 0) + 1);
    return number + MIN(strspn(number, "0"), 6);
}

uint8_t *store_end_record(const struct store *store, const struct node *object)
{
    return store->index->content + HEADER + (size_t)RECORD * slot_of(object);
}

/* The object is what counts. The file may move, and its packing may be done anew. */
static struct node *add_slot_file(struct store *store, unsigned slot, unsigned class, unsigned layer,
                                  size_t size)
{
    struct node *file = add_file(store->model, TEXT("slvol/%s", slot_name(slot, class, layer)), size);
    file->slot = slot;
    file->fate = FATE_OPEN;
    if (!layer)
        memset(file->content, 0, size);
    return file;
}

static void put_record(uint8_t *record, const struct node *holder, struct span span)
{
    store_le32(record, holder->slot);
    store_le32(record + 4, span.offset);
    store_le16(record + 8, span.size);
}

static int by_size(const void *a, const void *b)
{
    const struct span *left = a;
    const struct span *right = b;
    return left->size != right->size ? ORDER(left->size, right->size) : ORDER(left->offset, right->offset);
}

static void write_spans(struct store *store, struct span *spans, size_t count, bool zero_ends)
{
    /* Where 0 ends a list, record 0 cannot be used. */
    size_t first = zero_ends;
    size_t size = HEADER + (first + count) * RECORD;
    uint8_t *list = pool_alloc(&bench, size, 1);
    memcpy(list, "FSL", 4);
    store_le32(list + 4, first + count);
    memset(list + HEADS, zero_ends ? 0 : 0xFF, (size_t)4 * LISTS);
    sort_items(spans, count, sizeof *spans, by_size);
    for (size_t i = count; i--;) {
        size_t rank = 1;
        while (spans[i].size >= 8U << rank)
            rank++;
        uint8_t *record = list + HEADER + (first + i) * RECORD;
        put_record(record, store->ends, spans[i]);
        memcpy(record + 12, list + HEADS + 4 * rank, 4);
        store_le32(list + HEADS + 4 * rank, first + i);
    }
    node_set_content(store->spans, list, size);
}

static void pack_ends(struct store *store, bool zero_ends)
{
    struct dice *dice = &store->model->dice;
    struct buffer ends = {0};
    VEC(struct span) unused = {0};
    EACH_OF (object, &store->objects) {
        struct span end = {(uint32_t)ends.count, object->size % END_UNIT};
        if (!end.size)
            continue;
        object->stored->size -= end.size;
        buffer_append(&bench, &ends, object->content + object->stored->size, end.size);
        put_record(store_end_record(store, object), store->ends, end);
        if (unused.count < 2 || roll(dice, 0, 3) == 0) {
            PUSH(&bench, &unused, (struct span){(uint32_t)ends.count, (uint32_t)roll(dice, 1, 200)});
            roll_bytes(dice, buffer_append(&bench, &ends, NULL, LAST(&unused)->size), LAST(&unused)->size);
        }
    }
    node_set_content(store->ends, ends.at, ends.count);
    write_spans(store, unused.at, unused.count, zero_ends);
}

static void add_packing(struct store *store, const unsigned *slots, const struct store_plan *plan)
{
    store->index = add_slot_file(store, slots[0], 2, 0, HEADER + (size_t)RECORD * plan->slots);
    store->bitmap = add_slot_file(store, slots[1], 3, 0, divide_up(plan->slots, 8));
    store->ends = add_slot_file(store, slots[2], 4, 0, 0);
    store->spans = add_slot_file(store, slots[3], 5, 0, 0);
    memcpy(store->index->content, "IDX", 4);
    store_le32(store->index->content + 4, plan->slots);
    store_le32(store->index->content + 8, store->bitmap->slot);
    store_le32(store->index->content + 12, store->spans->slot);
    store->bitmap->content[0] = 0xC0; /* "." and ".." */
    EACH_OF (file, &store->slvol->children)
        store->bitmap->content[file->slot / 8] |= (uint8_t)(0x80 >> file->slot % 8);
    pack_ends(store, plan->zero_ends_lists);
}

static void add_object(struct store *store, unsigned slot, size_t largest)
{
    struct model *model = store->model;
    size_t index = store->objects.count;
    /* The first four have both a body and an end. */
    size_t size = index < 4 ? 1100 + 600 * index : roll(&model->dice, 0, largest);
    struct node *file =
        add_slot_file(store, slot, (unsigned)roll(&model->dice, 1, 1023), 1 + index % 2, size);
    struct node *object = model_node(model, file->name, 0);
    node_set_content(object, file->content, size);
    object->stored = file;
    object->modified = file->modified;
    PUSH(&bench, &model->nodes, object);
    PUSH(&bench, &store->objects, object);
}

static int by_slot(const void *a, const void *b)
{
    return ORDER((*(struct node *const *)a)->slot, (*(struct node *const *)b)->slot);
}

struct store *store_new(uint64_t seed, struct store_plan plan)
{
    struct store *store = NEW(&bench, struct store);
    store->model = model_new(seed);
    store->info = add_file(store->model, "@slinfo.txt", 0);
    store->slvol = add_folder(store->model, "slvol");
    plan.slots = plan.slots ? plan.slots : 2 + SYSTEM_FILES + plan.objects * 3 / 2;
    unsigned *slots = NEW_ARRAY(&bench, unsigned, plan.slots);
    for (unsigned i = 2; i < plan.slots; i++)
        slots[i - 2] = i;
    shuffle(&store->model->dice, slots, plan.slots - 2, sizeof *slots);
    for (unsigned i = 0; i < plan.objects; i++)
        add_object(store, slots[i], plan.largest ? plan.largest : 3000);
    const char *info = TEXT("T 1 objects\nT 2 names\nE %s main\n", slot_digits(slots[0]));
    if (plan.packed) {
        add_packing(store, slots + plan.objects, &plan);
        info = TEXT("%sP %s\n", info, slot_digits(store->index->slot));
    }
    node_set_content(store->info, info, strlen(info));
    SORT(&store->slvol->children, by_slot);
    return store;
}

void store_shuffle(struct store *store)
{
    struct nodes *files = &store->slvol->children;
    shuffle(&store->model->dice, files->at, files->count, sizeof *files->at);
    EACH_OF (file, files)
        file->slot = 0;
}

static void drop(struct nodes *nodes, const struct node *file)
{
    size_t kept = 0;
    EACH_OF (node, nodes)
        if (node != file && node->stored != file)
            nodes->at[kept++] = node;
    nodes->count = kept;
}

void store_remove(struct store *store, struct node *file)
{
    drop(&file->parent->children, file);
    drop(&store->model->nodes, file);
    drop(&store->objects, file);
}

const char *store_copy_to(const struct store *store, const char *path)
{
    EACH_OF (node, &store->model->nodes) {
        const char *target = TEXT("%s/%s", path, node_path(node));
        if (node->folder)
            REQUIRE(mkdir(target, 0777) == 0 || path_exists(target));
        else if (!node->stored)
            write_file(target, node->content, node->size);
    }
    return path;
}
