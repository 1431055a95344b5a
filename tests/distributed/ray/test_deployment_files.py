import json
from pathlib import Path

import jsonschema
import ray
import yaml
from ray.autoscaler._private.util import prepare_config

FOLDER = Path(__file__).parents[3] / "cluster"


def test_the_launcher_file_fits_rays_schema_and_asks_for_a_token():
    launcher = yaml.safe_load((FOLDER / "machines.yaml").read_text())
    schema = json.loads((Path(ray.__file__).parent / "autoscaler/ray-schema.json").read_text())
    # `ray up` turns the short form for own machines into node types before it validates.
    jsonschema.validate(prepare_config(launcher), schema)
    assert launcher["auth_mode"] == "token"


def test_the_kuberay_job_asks_for_a_token_and_the_images_ray():
    spec = yaml.safe_load((FOLDER / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert spec["authOptions"] == {"mode": "token"}
    assert f"ray[default]=={spec['rayVersion']}" in (FOLDER / "Dockerfile").read_text()
