/* Lifts a block of liquid on a platform, goes back to the start, and meshes it. docs/c-api.md says how to build it. */

#include <stdio.h>
#include <stdlib.h>

#include "outpour.h"

static const char SCENE[] = "spacing = 0.02\n"
                            "domain = { min = [0, 0, -1], max = [0.2, 0.2, 1] }\n"
                            "fluid = [{ box = { min = [0, 0, 0], max = [0.2, 0.2, 0.1] } }]\n"
                            "collider = [{ mesh = 'platform' }]\n";

static void require(OutpourStatus_t status) {
    if (status != OUTPOUR_STATUS_OK) {
        fprintf(stderr, "error: %s\n", outpour_error());
        exit(EXIT_FAILURE);
    }
}

static void place_platform(OutpourScene_t *scene, double height) {
    const double vertices[] = {-1, -1, height, 2, -1, height, -1, 2, height};
    const uint32_t triangle[] = {0, 1, 2};
    require(outpour_scene_set_mesh(scene, "platform", vertices, 3, triangle, 1));
}

static void report(const OutpourSimulation_t *simulation) {
    OutpourSnapshot_t *snapshot;
    int32_t frame;
    size_t count;
    require(outpour_simulation_snapshot(simulation, &snapshot));
    require(outpour_snapshot_describe(snapshot, &frame, &count));
    float *positions = malloc(3 * count * sizeof *positions);
    require(outpour_snapshot_floats(snapshot, "position", positions, 3 * count));
    double height = 0;
    for (size_t i = 0; i < count; i++) {
        height += positions[3 * i + 2] / (double)count;
    }
    printf("frame %d: %zu particles at a mean height of %.2f m\n", frame, count, height);
    free(positions);
    outpour_snapshot_free(snapshot);
}

int main(void) {
    OutpourScene_t *scene;
    OutpourSimulation_t *simulation;
    OutpourSnapshot_t *start;
    require(outpour_scene_parse(SCENE, &scene));
    place_platform(scene, 0);
    require(outpour_simulation_new(scene, NULL, NULL, &simulation));
    require(outpour_simulation_snapshot(simulation, &start));

    for (int frame = 1; frame <= 20; frame++) {
        place_platform(scene, 0.005 * frame);
        require(outpour_simulation_advance(simulation, scene, NULL));
    }
    report(simulation);

    outpour_simulation_free(simulation);
    place_platform(scene, 0);
    require(outpour_simulation_restore(scene, NULL, start, &simulation));
    report(simulation);

    OutpourSurface_t *surface;
    size_t vertices, triangles;
    require(outpour_simulation_surface(simulation, scene, NULL, &surface));
    require(outpour_surface_describe(surface, &vertices, &triangles));
    printf("surface: %zu vertices, %zu triangles\n", vertices, triangles);

    outpour_surface_free(surface);
    outpour_snapshot_free(start);
    outpour_simulation_free(simulation);
    outpour_scene_free(scene);
    return EXIT_SUCCESS;
}
