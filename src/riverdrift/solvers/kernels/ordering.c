/* The order in which the LU eliminates unknowns. The graph is symmetric, in compressed rows without repeats. */

typedef struct {
    const int64_t *starts;
    const int32_t *neighbours;
} Graph;

enum { FREE = -1, ROOT = -2, LEAF = -3 };

/* Take off unknowns that have one neighbour or none left, until there are no more. Returns how many. */
static int64_t peel_leaves(Graph graph, int32_t size, int32_t *level, int32_t *order, int32_t *degree) {
    int64_t queued = 0;
    for (int32_t unknown = 0; unknown < size; unknown++) {
        degree[unknown] = graph.starts[unknown + 1] - graph.starts[unknown];
        if (level[unknown] == FREE && degree[unknown] <= 1) order[queued++] = unknown;
    }
    for (int64_t taken = 0; taken < queued; taken++) {
        int32_t leaf = order[taken];
        level[leaf] = LEAF;
        for (int64_t link = graph.starts[leaf]; link < graph.starts[leaf + 1]; link++) {
            int32_t parent = graph.neighbours[link];
            if (level[parent] == FREE && --degree[parent] == 1) order[queued++] = parent;
        }
    }
    return queued;
}

/* Search outwards from the first `seeds` of `queue`, which get the level `first`. Returns how many were reached. */
static int64_t spread(Graph graph, int32_t *level, int32_t *queue, int64_t seeds, int32_t first) {
    int64_t reached = seeds;
    for (int64_t seed = 0; seed < seeds; seed++) level[queue[seed]] = first;
    for (int64_t taken = 0; taken < reached; taken++) {
        int32_t unknown = queue[taken];
        for (int64_t link = graph.starts[unknown]; link < graph.starts[unknown + 1]; link++) {
            int32_t next = graph.neighbours[link];
            if (level[next] == FREE) level[next] = level[unknown] + 1, queue[reached++] = next;
        }
    }
    return reached;
}

static int touches_root(Graph graph, const int32_t *level, int32_t unknown) {
    for (int64_t link = graph.starts[unknown]; link < graph.starts[unknown + 1]; link++)
        if (level[graph.neighbours[link]] == ROOT) return 1;
    return 0;
}

/* The levels of one connected part: outwards from the root, or else from a far end of the part. */
static int64_t level_part(Graph graph, int32_t *level, int32_t *queue, int32_t start, int32_t first) {
    queue[0] = start;
    int64_t count = spread(graph, level, queue, 1, first), seeds = 0;
    int32_t farthest = queue[count - 1];
    for (int64_t place = 0; place < count; place++) {
        level[queue[place]] = FREE;
        if (touches_root(graph, level, queue[place])) queue[seeds++] = queue[place];
    }
    if (!seeds) queue[seeds++] = farthest;
    return spread(graph, level, queue, seeds, first);
}

/* On entry `level` is ROOT or FREE. On return `order` has the leaves, and then the others by rising level. */
int64_t find_order(const int64_t *starts, const int32_t *neighbours, int64_t size, int32_t *level, int32_t *order,
                   int32_t *scratch) {
    Graph graph = {starts, neighbours};
    int64_t leaves = peel_leaves(graph, size, level, order, scratch), placed = leaves;
    for (int32_t unknown = 0; unknown < size; unknown++)
        if (level[unknown] == FREE) {
            int32_t first = placed > leaves ? level[order[placed - 1]] + 1 : 0;
            placed += level_part(graph, level, order + placed, unknown, first);
        }
    return leaves;
}

/* Nested dissection (George): a level in the middle of a part separates it, and comes after both sides. */

enum { UNDIVIDED = 12 }; /* A part of no more unknowns is one front. */

typedef struct {
    Graph graph;
    int32_t *level, *queue, *sizes, *children;
    int64_t fronts;
} Dissection;

static int32_t dissect(Dissection *found, int32_t *part, int64_t count);

static int32_t add_front(Dissection *found, int64_t size, int32_t children) {
    found->sizes[found->fronts] = size, found->children[found->fronts++] = children;
    return 1;
}

static int64_t search_from(Dissection *found, const int32_t *part, int64_t count, int32_t start) {
    for (int64_t at = 0; at < count; at++) found->level[part[at]] = FREE;
    found->queue[0] = start;
    return spread(found->graph, found->level, found->queue, 1, 0);
}

static int touches_level(const Dissection *found, int32_t unknown, int32_t level) {
    for (int64_t link = found->graph.starts[unknown]; link < found->graph.starts[unknown + 1]; link++)
        if (found->level[found->graph.neighbours[link]] == level) return 1;
    return 0;
}

/* Order `part` in place, and return the number of trees of fronts that it makes. */
static int32_t dissect(Dissection *found, int32_t *part, int64_t count) {
    int32_t trees = 0, *queue = found->queue, *level = found->level;
    for (int64_t reached; count > UNDIVIDED && (reached = search_from(found, part, count, part[0])) < count;) {
        for (int64_t at = 0, rest = reached; at < count; at++) /* It is in pieces: take them one by one. */
            if (level[part[at]] == FREE) queue[rest++] = part[at];
        memcpy(part, queue, count * sizeof *part);
        trees += dissect(found, part, reached), part += reached, count -= reached;
    }
    if (count <= UNDIVIDED) return count ? trees + add_front(found, count, 0) : trees;
    search_from(found, part, count, queue[count - 1]);
    int32_t middle = level[queue[count / 2]];
    if (middle == level[queue[count - 1]]) middle--;
    int64_t before = 0, separator = count, at = 0;
    for (; level[queue[at]] <= middle; at++)
        if (level[queue[at]] == middle && touches_level(found, queue[at], middle + 1))
            part[--separator] = queue[at];
        else
            part[before++] = queue[at];
    memcpy(part + before, queue + at, (count - at) * sizeof *part);
    for (at = separator; at < count; at++) level[part[at]] = LEAF;
    int32_t children = dissect(found, part, before);
    children += dissect(found, part + before, separator - before);
    return trees + add_front(found, count - separator, children);
}

/* Reorder the `count` unknowns of `part`, and give each front's size and number of children. The entry after the
 * last front has the number of trees. No entry of `level` is FREE on entry. Returns the number of fronts. */
int64_t find_fronts(const int64_t *starts, const int32_t *neighbours, int32_t *part, int64_t count, int32_t *level,
                    int32_t *queue, int32_t *sizes, int32_t *children) {
    Dissection found = {{starts, neighbours}, level, queue, sizes, children, 0};
    int32_t trees = dissect(&found, part, count);
    children[found.fronts] = trees;
    return found.fronts;
}

/* A front's boundary is the later places among its neighbours and its children's boundaries. Boundaries go end to
 * end in `boundary`, up to `ends[front + 1]`. `seen` is all −1. Returns 0 if `room` is not enough. */
int64_t find_boundaries(const int64_t *starts, const int32_t *neighbours, const int32_t *vertex_at,
                        const int32_t *place, int64_t fronts, const int64_t *first_places, const int32_t *children,
                        int32_t *seen, int32_t *waiting, int64_t *ends, int32_t *boundary, int64_t room) {
    int64_t listed = ends[0] = 0;
    for (int32_t front = 0; front < fronts; front++) {
#define LIST(candidate)                                                          \
    if ((candidate) >= first_places[front + 1] && seen[candidate] != front) {    \
        if (listed == room) return 0;                                            \
        seen[candidate] = front, boundary[listed++] = (candidate);               \
    }
        for (int32_t turn = 0; turn < children[front]; turn++) {
            int32_t child = *--waiting;
            for (int64_t at = ends[child]; at < ends[child + 1]; at++) LIST(boundary[at])
        }
        for (int64_t own = first_places[front]; own < first_places[front + 1]; own++)
            for (int64_t link = starts[vertex_at[own]]; link < starts[vertex_at[own] + 1]; link++)
                LIST(place[neighbours[link]])
        ends[front + 1] = listed, *waiting++ = front;
    }
    return 1;
}
