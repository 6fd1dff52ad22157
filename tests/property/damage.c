#include "tests/property/damage.h"

static bool is_cosmos(const struct built *built)
{
    return strcmp(built->format, "cosmos") == 0;
}

static void kill_sector(struct damage *damage, const char *what, uint64_t offset, bool must_be_unread)
{
    static const char *const fillers[] = {"zeros", "ones", "noise"};
    struct dice *dice = &damage->built->model->dice;
    enum filler filler = (enum filler)roll(dice, ZEROS, NOISE);
    bool unread = roll(dice, 0, 3) == 0 || must_be_unread;
    offset = round_down(offset, SECTOR);
    image_wipe(damage->built->image, offset, SECTOR, filler);
    ranges_add(&bench, &damage->dead, offset, offset + SECTOR);
    if (unread)
        ranges_add(&bench, &damage->unread, offset, offset + SECTOR);
    damage->story =
        TEXT("%s; %s at %" PRIu64 ": %s", damage->story, what, offset, unread ? "unread" : fillers[filler]);
}

static const struct node *pick_node(const struct built *built, bool folder)
{
    struct model *model = built->model;
    for (;;) {
        const struct node *node = model->nodes.at[roll(&model->dice, 0, model->nodes.count - 1)];
        if (!node->deleted && !node->stored &&
            (folder ? node->entries.count : node->units.count && !node->folder))
            return node;
    }
}

/* Every copy agrees on the wrong link, so only the rest of the volume contradicts it. */
static void relink(struct damage *damage)
{
    const struct built *built = damage->built;
    struct dice *dice = &built->model->dice;
    const struct node *node = pick_node(built, false);
    uint32_t cluster = node->units.at[roll(dice, 0, node->units.count - 1)];
    uint32_t value = (uint32_t)roll(dice, 0, built->next_unit + 10);
    if (damage->relinked || !table_get(built, 0, cluster))
        return;
    damage->relinked = cluster;
    table_set(built, cluster, value);
    damage->story = TEXT("%s; link %" PRIu32 " to %" PRIu32, damage->story, cluster, value);
}

static void hurt_once(struct damage *damage)
{
    const struct built *built = damage->built;
    struct dice *dice = &built->model->dice;
    uint64_t choice = roll(dice, 0, 6);
    if (choice == 0 && strcmp(built->format, "sl5") != 0) {
        kill_sector(damage, "superblock", built->offset + (is_cosmos(built) ? SECTOR : 0), false);
    } else if (choice == 1 && built->table) {
        uint64_t used = built->bits ? (uint64_t)built->next_unit * built->bits / 8 : built->table_size - 1;
        uint64_t copy = roll(dice, 0, MAX(built->tables, 1) - 1);
        kill_sector(damage, "table", built->table + copy * built->table_size + roll(dice, 0, used), false);
    } else if (choice == 2 && built->bits) {
        relink(damage);
    } else if (choice == 3 && built->bitmap) {
        const struct node *system = roll(dice, 0, 1) ? built->bitmap : built->upcase;
        kill_sector(damage, system->name, node_offset(built, system, roll(dice, 0, system->size - 1)), false);
    } else if (choice == 3 && built->skip) {
        kill_sector(damage, "header", node_offset(built, pick_node(built, false), 0), false);
    } else if (choice == 4) {
        /* No format here has checksums over content: nothing but a mapfile can tell of this. */
        const struct node *node = pick_node(built, false);
        kill_sector(damage, "content", node_offset(built, node, roll(dice, 0, MAX(node->size, 1) - 1)), true);
    } else {
        kill_sector(damage, "entries", pick_node(built, true)->entries.at[0], false);
    }
}

void damage_at_random(struct damage *damage)
{
    damage->story = "";
    for (uint64_t hits = roll(&damage->built->model->dice, 1, 4); hits; hits--)
        hurt_once(damage);
}

static bool is_link_lost(const struct damage *damage, uint32_t cluster)
{
    const struct built *built = damage->built;
    bool lost = built->tables > 0;
    for (unsigned copy = 0; copy < built->tables; copy++) {
        uint64_t cell = built->table + copy * built->table_size + (uint64_t)cluster * built->bits / 8;
        lost &= ranges_overlap(&damage->dead, cell, cell + divide_up(built->bits, 8));
    }
    return lost || cluster == damage->relinked;
}

/* Whether the damage reached the node's entry or its chain; or its content, which for a folder is its header.
 */
static bool is_hit(const struct damage *damage, const struct node *node)
{
    const struct built *built = damage->built;
    bool hit = false;
    EACH_OF (entry, &node->entries)
        hit |= ranges_contain(&damage->dead, entry);
    EACH_OF (unit, &node->units) {
        uint64_t offset = unit_offset(built, unit);
        bool needed = !node->folder || (built->skip && unit == node->units.at[0]);
        hit |= needed && ranges_overlap(&damage->dead, offset, offset + built->unit);
        hit |= built->bits && is_link_lost(damage, unit);
    }
    return hit;
}

static bool is_cut_off(const struct damage *damage, const struct node *node)
{
    for (; node; node = node->parent)
        if (is_hit(damage, node))
            return true;
    return false;
}

static bool is_reached(const struct damage *damage, const struct node *node)
{
    const struct store *store = damage->store;
    if (node->stored)
        return is_cut_off(damage, node->stored) ||
               (store->index && (is_cut_off(damage, store->index) || is_cut_off(damage, store->ends)));
    /* A revision hangs off the one after it. */
    EACH_OF (newer, &damage->built->model->nodes)
        if (newer->older == node && newer->fate == FATE_OPEN)
            return true;
    return node->deleted || is_cut_off(damage, node) || (store && node == store->info);
}

size_t settle_fates(const struct damage *damage)
{
    size_t missed = 0;
    EACH_OF (node, &damage->built->model->nodes) {
        if (is_reached(damage, node))
            node->fate = FATE_OPEN;
        else if (is_cosmos(damage->built))
            node->fate = FATE_INSIDE; /* with no lengths, it takes in a neighbour that is no longer listed */
        missed += !node->folder && node->fate != FATE_OPEN;
    }
    return missed;
}

const char *mapfile_setting(const struct damage *damage)
{
    if (!damage->unread.count)
        return NULL;
    const char *text = "0 + 1\n";
    struct ranges read = ranges_invert(&bench, &damage->unread, 0, damage->built->image->size);
    EACH (range, &read)
        text = TEXT("%s%" PRIu64 " %" PRIu64 " +\n", text, range->start, range->end - range->start);
    return TEXT("mapfile=%s", write_text(bench_new_path("map"), text));
}
