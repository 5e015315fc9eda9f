"""Which of a bag's image topics give pictures, and of what size."""

from collections.abc import Collection

from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.io.inputs.bags.reader import Bag, deserialize
from camweave.io.inputs.images import DamagedImage
from camweave.io.inputs.topic_pictures import TopicPicture, TopicPictures, is_video


def picture_sizes(bag: Bag, names: Collection[str]) -> tuple[dict[str, Size], dict[str, str]]:
    """The size of each topic's first whole picture; and for the other topics, why there is none."""
    sizes: dict[str, Size] = {}
    refused = dict.fromkeys(names, "no message can be read")
    waiting = {name: TopicPictures() for name in names}

    def measure(topic: str, pictures: list[TopicPicture]) -> None:
        if pictures:
            height, width = pictures[0].image().shape[:2]
            sizes[topic] = width, height
            del refused[topic], waiting[topic]

    for message in bag.messages(names):
        if message.topic in waiting and (content := deserialize(message)):
            if is_video(content):
                refused[message.topic] = "its video has no key frame that can be decoded"
            try:
                measure(message.topic, waiting[message.topic].push(content))
            except InputError as cause:
                refused[message.topic] = str(cause)
                if not isinstance(cause, DamagedImage):
                    del waiting[message.topic]
            if not waiting:
                break
    for topic in list(waiting):
        measure(topic, waiting[topic].flush())
    return sizes, refused
