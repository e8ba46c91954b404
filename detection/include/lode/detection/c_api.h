#ifndef LODE_DETECTION_C_API_H
#define LODE_DETECTION_C_API_H

/* Detecting from C, or from any language that can call it. These declarations never change.
 *
 * A function that can fail returns NULL, or an error that you free. It then sets its results to NULL and 0.
 * Any thread may call any of them. Each `free` takes NULL too. */

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct lode_error lode_error;
typedef struct lode_model lode_model;
typedef struct lode_tracker lode_tracker;

/* In the scan's frame: the centre and the size in metres, the yaw in radians, and the velocity in m/s, which
 * is 0 unless the model predicts it. */
typedef struct lode_box {
  float x, y, z;
  float length, width, height;
  float yaw;
  float velocity_x, velocity_y;
  float score;
  int32_t label;
} lode_box;

/* It lives as long as the error. */
const char* lode_error_message(const lode_error* error);
void lode_error_free(lode_error* error);

/* For all models. The default is one thread for each core, and the boxes do not depend on it. */
lode_error* lode_set_thread_count(int32_t count);

/* `device` is "cpu", "cuda" or "cuda:N", or NULL for the CPU. `overrides` is NULL, or a list of changes to
 * the recipe such as "decode.min_score=0.3" that ends with NULL. */
lode_error* lode_model_load(const char* file, const char* device, const char* const* overrides,
                            lode_model** model);
/* No other call may still be using it. */
void lode_model_free(lode_model* model);

/* NULL if no class has that label. Labels count from 0, and a name lives as long as its model. */
const char* lode_class_name(const lode_model* model, int32_t label);

/* Takes `count` rows of `columns` floats. `fields` has a name for each column, of which the first three are
 * "x", "y" and "z". If it is NULL, the fourth is the intensity and any others are passed over.
 * The boxes come by falling score. Calls on one model take turns. */
lode_error* lode_detect(const lode_model* model, const float* points, size_t count, size_t columns,
                        const char* const* fields, lode_box** boxes, size_t* box_count);
void lode_boxes_free(lode_box* boxes);

/* Follows objects from scan to scan. A track is reported while its recent boxes score above `min_score` on
 * the whole, and 0.35 suits the shipped models. Only one thread may use a tracker at a time. */
lode_error* lode_tracker_create(float min_score, lode_tracker** tracker);
void lode_tracker_free(lode_tracker* tracker);

/* Takes one scan's boxes, at a time in seconds that must rise. `pose` is the 12 numbers of the 3 x 4 matrix
 * from the scan's frame to a fixed one, row by row, or always NULL. `tracks` has room for `count` numbers,
 * and gets each box's track, or -1. A box with a track gets that track's label and velocity. */
lode_error* lode_track(lode_tracker* tracker, lode_box* boxes, size_t count, double time, const double* pose,
                       int64_t* tracks);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
