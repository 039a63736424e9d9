/* The colours that the values of a column give to the points of a picture.
 *
 * Only the points that are drawn count. Text, or a few whole numbers, are categories. Other numbers
 * lie on a scale, whose ends leave out the most extreme so that those do not flatten the rest.
 */
#ifndef VC_ANALYSIS_PLOT_COLORS_H
#define VC_ANALYSIS_PLOT_COLORS_H

#include "analysis/plot/view.h"

enum { VC_MOST_CATEGORIES = 10, VC_SCALE_STEPS = 32, VC_LABEL_SIZE = 96 };

/* A shade is a category, a step of the scale, or one of these. */
enum { VC_SHADE_OTHER = VC_SCALE_STEPS, VC_SHADE_MISSING, VC_SHADES };

typedef struct vc_colors {
    char name[VC_LABEL_SIZE];
    bool is_text;  /* else it is a coordinate, which dots come with */
    size_t column; /* among those of its kind */

    bool has_scale;
    vc_interval scale;
    vc_interval range; /* of all the values */
    size_t category_count;
    char labels[VC_MOST_CATEGORIES][VC_LABEL_SIZE];
    size_t counts[VC_SHADES]; /* of the dots with each shade */
} vc_colors;

/* Finds the column before the source is read, and has files keep it. */
vicino_status vc_colors_choose(vc_colors *colors, vicino_source *source, const char *column);

typedef struct vc_dots {
    vc_dot *dots;
    size_t count;
} vc_dots;

size_t vc_colors_memory(const vc_colors *colors, size_t dots);

/* Sets the shade of each dot of the sample, and of a close-up. */
vicino_status vc_colors_assign(vc_colors *colors, const vicino_source *source, vc_dots sample,
                               vc_dots close_up);

/* As 0xRRGGBB. */
uint32_t vc_shade_color(const vc_colors *colors, size_t shade);

#endif
