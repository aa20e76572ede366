import sys

import numpy as np
from fusion_edge.edge import Client
from PIL import Image

with Client("service/client.json", cell="es-1", user_class="machine", deadline_s=0.5) as client:
    for path in sys.argv[1:]:
        image = np.asarray(Image.open(path).convert("L").resize((28, 28))) / 255
        task = client.submit(image[None, None])
        print(path, "shows a", task.result().argmax(), "says", task.provider)
