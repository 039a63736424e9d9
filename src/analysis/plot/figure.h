/* Draws a scene: its heading, its panels layer by layer, and a legend of the layers that show. */
#ifndef VC_ANALYSIS_PLOT_FIGURE_H
#define VC_ANALYSIS_PLOT_FIGURE_H

#include "analysis/plot/scene.h"

vicino_status vc_figure_draw(const vc_scene *scene, vc_contour_grid *grid, vc_svg *svg);

#endif
