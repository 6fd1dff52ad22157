#include "tests/support/model.h"

struct model *model_new(uint64_t seed)
{
    struct model *model = NEW(&bench, struct model);
    model->dice.state = seed;
    model->root = model_node(model, "", 0);
    model->root->folder = true;
    PUSH(&bench, &model->nodes, model->root);
    return model;
}

struct node *model_node(struct model *model, const char *name, size_t size)
{
    struct node *node = NEW(&bench, struct node);
    node->name = name;
    node->size = size;
    node->content = pool_alloc(&bench, size + 1, 1);
    node->modified = MODEL_EPOCH + 60 * (int64_t)model->nodes.count;
    roll_bytes(&model->dice, node->content, size);
    return node;
}

static struct node *child_named(const struct node *folder, const char *name, size_t length)
{
    EACH_OF (child, &folder->children)
        if (strncmp(child->name, name, length) == 0 && !child->name[length])
            return child;
    return NULL;
}

static struct node *add_child(struct model *model, struct node *parent, const char *name, size_t size)
{
    struct node *node = model_node(model, name, size);
    node->parent = parent;
    node->deleted = parent->deleted;
    PUSH(&bench, &parent->children, node);
    PUSH(&bench, &model->nodes, node);
    return node;
}

struct node *add_file(struct model *model, const char *path, size_t size)
{
    struct node *parent = model->root;
    for (const char *slash; (slash = strchr(path, '/')); path = slash + 1) {
        size_t length = (size_t)(slash - path);
        struct node *known = child_named(parent, path, length);
        parent = known ? known : add_child(model, parent, pool_copy(&bench, path, length), 0);
        parent->folder = true;
    }
    return add_child(model, parent, path, size);
}

struct node *add_folder(struct model *model, const char *path)
{
    struct node *node = add_file(model, path, 0);
    node->folder = true;
    return node;
}

struct node *add_bytes(struct model *model, const char *path, const void *bytes, size_t size)
{
    struct node *node = add_file(model, path, 0);
    node_set_content(node, bytes, size);
    return node;
}

void add_files(struct model *model, const char *prefix, const char *suffix, unsigned count, size_t largest)
{
    for (unsigned i = 0; i < count; i++)
        add_file(model, TEXT("%s%03u%s", prefix, i, suffix), roll(&model->dice, MIN(16, largest), largest));
}

struct node *add_photo(struct model *model, const char *path)
{
    struct node *node = add_file(model, path, 0);
    struct buffer photo = photo_take(&model->dice, node->modified);
    node->content = photo.at;
    node->size = photo.count;
    return node;
}

struct node *add_shot(struct model *model, const char *path, struct camera camera)
{
    struct node *node = add_file(model, path, 0);
    struct buffer photo = photo_shoot(&model->dice, camera, node->modified);
    node_set_content(node, photo.at, photo.count);
    return node;
}

struct node *node_at(const struct model *model, const char *path)
{
    struct node *node = model->root;
    while (*path) {
        size_t length = strcspn(path, "/");
        node = child_named(node, path, length);
        REQUIRE(node);
        path += length + (path[length] == '/');
    }
    return node;
}

const char *node_path(const struct node *node)
{
    const char *path = node->name;
    for (node = node->parent; node && node->parent; node = node->parent)
        path = TEXT("%s/%s", node->name, path);
    return path;
}

const char *node_output(const struct node *node)
{
    return TEXT("%s/%s", node->stored ? "objects" : node->deleted ? "deleted" : "files", node_path(node));
}

void node_set_content(struct node *node, const void *bytes, size_t size)
{
    node->content = pool_copy(&bench, bytes, size);
    node->size = size;
}

static struct nodes subtree(struct node *top)
{
    struct nodes nodes = {0};
    PUSH(&bench, &nodes, top);
    for (size_t i = 0; i < nodes.count; i++)
        EACH_OF (child, &nodes.at[i]->children)
            PUSH(&bench, &nodes, child);
    return nodes;
}

void set_fate(struct node *node, enum fate fate)
{
    struct nodes nodes = subtree(node);
    EACH_OF (below, &nodes)
        below->fate = fate;
}

void lose_names_in(struct node *folder)
{
    struct nodes nodes = subtree(folder);
    EACH_OF (node, &nodes) {
        enum fate fate = node->parent == folder ? FATE_NAMELESS : FATE_MOVED;
        /* A deleted or empty file leaves no trace but its entry. */
        if (node->deleted || (fate == FATE_NAMELESS && !node->size))
            fate = FATE_OPEN;
        node->fate = MAX(node->fate, fate);
    }
}
