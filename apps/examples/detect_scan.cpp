// Prints the boxes that a trained model finds in a scan, through the public API alone.

#include <lode/detection/model.h>

#include <cstdio>
#include <exception>

int main(int count, char** arguments) {
  if (count != 3) {
    std::fputs("usage: detect_scan MODEL.safetensors SCAN.bin\n", stderr);
    return 2;
  }
  try {
    const lode::Model model(arguments[1]);
    for (const auto& [box, label, score, velocity] : model.detect(lode::read_scan(arguments[2]))) {
      std::printf("%s %.4f at %.3f %.3f %.3f size %.3f %.3f %.3f yaw %.3f\n", model.classes()[label].c_str(),
                  score, box.x, box.y, box.z, box.length, box.width, box.height, box.yaw);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
  return 0;
}
