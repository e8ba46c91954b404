/* Prints the boxes that a trained model finds in a scan of KITTI's form, through the C API. */

#include <lode/detection/c_api.h>
#include <stdio.h>
#include <stdlib.h>

static const size_t kColumns = 4; /* x, y, z and intensity. */

/* NULL if the file cannot be read. */
static float* read_points(const char* path, size_t* count) {
  FILE* file = fopen(path, "rb");
  if (file == NULL) return NULL;
  const long bytes = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
  float* points = bytes >= 0 && fseek(file, 0, SEEK_SET) == 0 ? malloc((size_t)bytes + 1) : NULL;
  if (points != NULL)
    *count = fread(points, kColumns * sizeof(float), (size_t)bytes / (kColumns * sizeof(float)), file);
  fclose(file);
  return points;
}

int main(int count, char** arguments) {
  if (count != 3) {
    fputs("usage: detect_scan_in_c MODEL.safetensors SCAN.bin\n", stderr);
    return 2;
  }
  size_t point_count = 0;
  float* points = read_points(arguments[2], &point_count);
  if (points == NULL) {
    perror(arguments[2]);
    return 1;
  }

  lode_model* model = NULL;
  lode_box* boxes = NULL;
  size_t box_count = 0;
  lode_error* error = lode_model_load(arguments[1], "cpu", NULL, &model);
  if (error == NULL) error = lode_detect(model, points, point_count, kColumns, NULL, &boxes, &box_count);
  for (size_t index = 0; index < box_count; ++index) {
    const lode_box box = boxes[index];
    printf("%s %.4f at %.3f %.3f %.3f size %.3f %.3f %.3f yaw %.3f\n", lode_class_name(model, box.label),
           box.score, box.x, box.y, box.z, box.length, box.width, box.height, box.yaw);
  }
  const int exit_code = error == NULL ? 0 : 1;
  if (error != NULL) fprintf(stderr, "error: %s\n", lode_error_message(error));

  lode_error_free(error);
  lode_boxes_free(boxes);
  lode_model_free(model);
  free(points);
  return exit_code;
}
