/* The look of each layer of a picture, and the words round its panels. */
#ifndef VC_ANALYSIS_PLOT_CAPTIONS_H
#define VC_ANALYSIS_PLOT_CAPTIONS_H

#include "analysis/plot/scene.h"

typedef enum vc_layer {
    VC_LAYER_GROUPS = VC_REGION_GROUP,
    VC_LAYER_LEAVES = VC_REGION_LEAF,
    VC_LAYER_SUBTREES = VC_REGION_SUBTREE,
    VC_LAYER_POINTS,
    VC_LAYER_VANTAGE,
    VC_LAYER_VISITED,
    VC_LAYER_TESTED,
    VC_LAYER_QUERY,
    VC_LAYER_FOUND,
    VC_LAYERS
} vc_layer;

/* In pixels. */
enum { VC_PAGE_MARGIN = 20, VC_HEADING_HEIGHT = 72, VC_LEGEND_WIDTH = 600 };

/* Its class in the file. */
const char *vc_layer_name(vc_layer layer);

/* Begins the file. */
void vc_put_heading(vc_svg *svg, const vc_scene *scene, int width, int height);

int vc_legend_height(const vc_scene *scene);

/* Explains the layers that are `shown`, and gives the query's counts in any case. */
void vc_put_legend(vc_svg *svg, const vc_scene *scene, const bool shown[VC_LAYERS], int left,
                   int top);

/* Opens a group, whose shapes have the colour of a shade. */
void vc_begin_shade(vc_svg *svg, const vc_colors *colors, size_t shade);

/* The marks of the query's centre and of a vantage point. */
void vc_put_cross(vc_svg *svg, double x, double y);
void vc_put_diamond(vc_svg *svg, double x, double y);

#endif
