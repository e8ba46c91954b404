"""How much each step does: enough to measure a GPU, or just enough to rehearse on a CPU."""

from dataclasses import dataclass, field

MODELS = ["centerpoint", "voxel-rcnn", "pointpillars"]
SHIPPED = "centerpoint-lite"
# After a few large steps the running statistics no longer fit the weights, and every score is 0 or 1.
TINY_RATE = "train.learning_rate=1e-6"


@dataclass(frozen=True)
class Work:
    name: str
    description: str
    # None is all of the kit's.
    train_frames: int | None
    val_frames: int | None
    timed_steps: dict[str, int]
    short_steps: int
    repeated_models: list[str]
    timed_scans: int
    twin_seconds: float
    main_job_steps: int
    lite_steps: int
    lite_seeds: int
    # Multiplies the time that a step is expected to take on a GPU.
    pace: float
    # Recipe keys for all models, and further ones by model.
    common: list[str] = field(default_factory=list)
    by_model: dict[str, list[str]] = field(default_factory=dict)

    def settings(self, model: str) -> list[str]:
        return [*self.common, *self.by_model.get(model, [])]


FULL = Work(
    name="full",
    description="The built-in recipes at their own range and batch size, on all frames of the kit.",
    train_frames=None,
    val_frames=None,
    timed_steps={"centerpoint": 80, "voxel-rcnn": 40, "pointpillars": 30},
    short_steps=4,
    repeated_models=MODELS,
    timed_scans=200,
    twin_seconds=6,
    main_job_steps=160,
    lite_steps=1000,
    lite_seeds=3,
    pace=1,
)

FEW_VOXELS = ["model.voxels.max_in_training=500", "model.voxels.max_in_inference=500"]
SMALL = Work(
    name="small",
    description="A rehearsal: the same layers on a range of 12.8 m, with few frames, voxels, boxes and "
    "steps. Its speeds and scores say nothing about the real sizes.",
    train_frames=2,
    val_frames=2,
    timed_steps=dict.fromkeys(MODELS, 2),
    short_steps=1,
    repeated_models=MODELS[:1],
    timed_scans=2,
    twin_seconds=0,
    main_job_steps=2,
    lite_steps=6,
    lite_seeds=2,
    pace=0.25,
    common=[
        "data.range=[5.12, -6.4, -3, 17.92, 6.4, 1]",
        "train.batch_size=1",
        "train.micro_batches=1",
        "decode.max_boxes=100",
    ],
    by_model={
        "centerpoint": [*FEW_VOXELS, TINY_RATE],
        "pointpillars": ["train.micro_batches=2", TINY_RATE],
        "voxel-rcnn": [
            *FEW_VOXELS,
            TINY_RATE,
            "model.proposals.training={max_boxes: 200, max_kept: 32}",
            "model.proposals.inference={max_boxes: 200, max_kept: 16}",
            "model.second_stage.sampling.count=8",
        ],
        SHIPPED: ["data.range=[4.8, -6.4, -3, 17.6, 6.4, 1]"],
    },
)
