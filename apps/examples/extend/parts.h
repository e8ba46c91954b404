#pragma once

#include <lode/detection/cell_targets.h>
#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/mining/miner.h>
#include <lode/mining/step_hook.h>
#include <lode/nn/layers.h>
#include <lode/nn/losses.h>

using namespace lode;  // NOLINT(google-build-using-namespace): it keeps the parts short.

/// sqrt(x^2 + knee^2) - knee, which is |x| with its corner rounded. For float32 and float64.
Tensor smooth_abs(const Tensor& x, double knee);

MakeHead make_cell_head;
MakeMiner make_grounded_miner;
MakeStepHook make_smoothness_loss;
