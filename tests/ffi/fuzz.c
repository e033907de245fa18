/* Calls the C ABI in seeded random order, with sound and unsound arguments. Any call may be refused, but none may fail
 * for a fault in Outpour, touch memory that it was not given, or leak. Run it in an empty folder, with the number of
 * calls. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "outpour.h"

#define ANY(array) (array)[below(sizeof(array) / sizeof *(array))]
#define OR_NULL(pointer) (below(24) ? (pointer) : NULL)

static const char *const SCENES[] = {
    "spacing = 0.1\nframes = [1, 3]\nfluid = [{ box = { min = [0, 0, 0], max = [0.4, 0.4, 0.4] } }]",
    "spacing = 0.1\nframes = [1, 3]\nattributes = ['age']\nfluid = [{ mesh = 'a' }]\ncollider = [{ mesh = 'b' }]",
    "spacing = 0.1\nframes = [1, 2]\nadaptivity = {}\ninflow = [{ mesh = 'a', velocity = [0, 0, 1] }]\n"
    "body = [{ sphere = { center = [1, 1, 1], radius = 0.2 } }]",
    "spacing = ", "\xff\xfe", ""};
static const char *const KEYS[] = {"fps", "gravity", "frames", "adaptivity", "surface.smoothing", "attributes",
                                   "solver.pressure", "solver.stepping", "body", "body.0.kind", "fluid.9.scale",
                                   "collider.0.translate", "time_scale", "liquid.viscosity", "", ".", "a..b", "\xc0"};
static const char *const VALUES[] = {"0", "1", "30", "nan", "[]", "{}", "[2, 3]", "[0, 0, 1]", "['color']", "wcsph",
                                     "iisph", "partitioned", "individual", "soft", "melting", "", "'", "\xff"};
static const char *const WORDS[] = {"position", "velocity", "mass", "age", "color_r", "resume", "overwrite", "refuse",
                                    "usd", "bgeo", "vtk", "a", "b", "", "\xff"};
static const char *const FOLDERS[] = {"one", "two", "one/particles", "水 é"};
static const char *const DEVICES[] = {"cpu", "cpu", "cpu", "auto", "", NULL};
static const double STRANGE[] = {NAN, INFINITY, 1e300, -1e30, 1e-300, 0};

static uint64_t state = 1;
static long refused;

static size_t below(size_t bound) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (size_t)(state >> 33) % bound;
}

static bool notify(void *patience, OutpourEvent_t event, double frame, const char *text) {
    (void)frame;
    return (event != OUTPOUR_EVENT_WARNING || strlen(text) > 0) && --*(int *)patience > 0;
}

static void check(OutpourStatus_t status) {
    refused += status != OUTPOUR_STATUS_OK;
    if (status == OUTPOUR_STATUS_FAILED && strstr(outpour_error(), "fault")) {
        fprintf(stderr, "%s\n", outpour_error());
        exit(EXIT_FAILURE);
    }
}

/* The arrays are of just the stated length, so that the sanitizer sees a copy that runs over. */
static void set_mesh(OutpourScene_t *scene) {
    size_t vertex_count = below(12), triangle_count = below(20);
    double *vertices = malloc(3 * vertex_count * sizeof *vertices);
    uint32_t *triangles = malloc(3 * triangle_count * sizeof *triangles);
    for (size_t i = 0; i < 3 * vertex_count; i++) vertices[i] = below(200) ? 0.1 * (double)below(6) : ANY(STRANGE);
    for (size_t i = 0; i < 3 * triangle_count; i++) triangles[i] = (uint32_t)below(vertex_count && below(200) ? vertex_count : ~0u);
    check(outpour_scene_set_mesh(scene, below(2) ? "a" : "b", OR_NULL(vertices), vertex_count, OR_NULL(triangles), triangle_count));
    free(vertices);
    free(triangles);
}

static void copy_out(const OutpourSnapshot_t *snapshot, const OutpourSurface_t *surface) {
    size_t count = 0, vertices = 0, triangles = 0;
    int32_t frame;
    check(outpour_snapshot_describe(snapshot, OR_NULL(&frame), OR_NULL(&count)));
    check(outpour_surface_describe(surface, OR_NULL(&vertices), OR_NULL(&triangles)));
    const size_t lengths[] = {0, count, 3 * count, 3 * vertices, 3 * triangles, below(500)};
    size_t length = ANY(lengths);
    void *room = malloc(4 * length);
    check(outpour_snapshot_floats(snapshot, OR_NULL(ANY(WORDS)), OR_NULL(room), length));
    check(outpour_snapshot_ids(snapshot, OR_NULL(room), length));
    check(outpour_surface_floats(surface, OR_NULL(ANY(WORDS)), OR_NULL(room), length));
    check(outpour_surface_triangles(surface, OR_NULL(room), length));
    free(room);
}

/* Frees what a handle held if the call gave it something new. */
#define REPLACE(kind, handle, call)                                                                                    \
    do {                                                                                                               \
        void *old = *(handle);                                                                                         \
        *(handle) = NULL;                                                                                              \
        check(call);                                                                                                   \
        if (*(handle)) outpour_##kind##_free(old); else *(handle) = old;                                               \
    } while (0)

int main(int count, char **arguments) {
    OutpourScene_t *scenes[2] = {0};
    OutpourSimulation_t *simulations[2] = {0};
    OutpourSnapshot_t *snapshot = NULL;
    OutpourSurface_t *surface = NULL;
    const long calls = count > 1 ? atol(arguments[1]) : 1000;
    for (long call = 0; call < calls; call++) {
        size_t own = below(2);
        int patience = (int)below(150);
        OutpourScene_t **scene = &scenes[below(8) ? own : 1 - own];
        OutpourSimulation_t **simulation = &simulations[own];
        const OutpourOptions_t options = {(uint32_t)below(3), ANY(DEVICES)};
        const OutpourObserver_t observer = {notify, &patience};
        const OutpourChange_t changes[] = {{OR_NULL(ANY(KEYS)), OR_NULL(ANY(VALUES))}, {ANY(KEYS), ANY(VALUES)}};
        OutpourEstimate_t estimate;
        switch (below(20)) {
        case 0: REPLACE(scene, scene, outpour_scene_parse(OR_NULL(ANY(SCENES)), OR_NULL(scene))); break;
        case 1: REPLACE(scene, scene, outpour_scene_load(below(9) ? ANY(FOLDERS) : "one/baked-scene.toml", scene)); break;
        case 2: case 3: case 4: check(outpour_scene_set(*scene, OR_NULL(changes), below(3))); break;
        case 5: case 6: set_mesh(*scene); break;
        case 7: check(outpour_scene_check(*scene, OR_NULL(&options), &observer, OR_NULL(&estimate))); break;
        case 8: REPLACE(simulation, simulation, outpour_simulation_new(*scene, &options, &observer, OR_NULL(simulation))); break;
        case 9: REPLACE(simulation, simulation, outpour_simulation_restore(*scene, &options, snapshot, simulation)); break;
        case 10: case 11: check(outpour_simulation_advance(*simulation, OR_NULL(*scene), &observer)); break;
        case 12: REPLACE(snapshot, &snapshot, outpour_simulation_snapshot(*simulation, OR_NULL(&snapshot))); break;
        case 13: REPLACE(surface, &surface, outpour_simulation_surface(*simulation, *scene, &observer, &surface)); break;
        case 14: REPLACE(surface, &surface, outpour_snapshot_body(snapshot, below(2) ? 0 : SIZE_MAX, &surface)); break;
        case 15: copy_out(snapshot, surface); break;
        case 16: check(outpour_cache_bake(OR_NULL(ANY(FOLDERS)), *scene, OR_NULL(WORDS[5 + below(4)]), &options, &observer)); break;
        case 17: check(outpour_cache_mesh(ANY(FOLDERS), changes, below(2), &options, &observer)); break;
        case 18: check(outpour_cache_export(ANY(FOLDERS), OR_NULL(ANY(WORDS)), OR_NULL("out"), &observer)); break;
        default: check(below(4) ? outpour_simulation_warnings(*simulation, &observer) : outpour_cache_delete(ANY(FOLDERS)));
        }
    }
    for (int i = 0; i < 2; i++) {
        outpour_scene_free(scenes[i]);
        outpour_simulation_free(simulations[i]);
    }
    outpour_snapshot_free(snapshot);
    outpour_surface_free(surface);
    printf("%ld random calls; %ld refusals\n", calls, refused);
    return refused > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
