# shellcheck shell=bash
# The set-up behind ./run. Each step runs again only when the files that it depends on change.
# Everything goes under .run/, or under $CAMWEAVE_HOME; deleting that folder undoes it.

pins=$root/requirements
home=${CAMWEAVE_HOME:-$root/.run}/${ROS_DISTRO:-wheels}
venv=$home/venv

fail() {
  echo "error: $*" >&2
  exit 1
}

# step NAME MESSAGE FILE...: run step_NAME unless it has succeeded with these very files.
step() {
  local name=$1 message=$2 stamp
  stamp="$home $(cksum "${@:3}" | cksum)"
  [[ -f $home/$name.done && $(<"$home/$name.done") == "$stamp" ]] && return
  echo "camweave: $message"
  rm -f "$home/$name.done"
  # Not part of a test, or errors within the step would be ignored.
  set +e
  (set -e && "step_$name") >"$home/$name.log" 2>&1
  local status=$?
  set -e
  if ((status)); then
    tail -n 20 "$home/$name.log"
    fail "that failed; the whole log is $home/$name.log"
  fi
  echo "$stamp" >"$home/$name.done"
}

pip_install() { "$venv/bin/python" -m pip install --disable-pip-version-check --no-compile "$@"; }

python_minor() { "$1" -c 'import sys; print(sys.version_info[1] * (sys.version_info[0] == 3))'; }

make_venv() {
  local python=${PYTHON:-python3} share=()
  command -v "$python" >/dev/null || fail "$python is not installed; camweave needs Python 3.10 or newer"
  (($(python_minor "$python") >= 10)) ||
    fail "camweave needs Python 3.10 or newer, not $("$python" -V 2>&1); name one with PYTHON=..."
  [[ -z ${ROS_DISTRO:-} ]] || share=(--system-site-packages)
  rm -f "$home"/*.done
  "$python" -m venv --clear "${share[@]}" "$venv" ||
    fail "Python cannot make a virtual environment; on Debian and Ubuntu, install python3-venv"
  echo "$home" >"$venv/.made-in"
}

# Install pinned packages. On a sourced ROS its NumPy and OpenCV stay, and whatever is compiled
# against NumPy takes the newest version that suits that NumPy instead of its pin.
install_pins() {
  if [[ -z ${ROS_DISTRO:-} ]]; then
    pip_install --no-deps -r "$1"
    return
  fi
  local tied='scipy|numba|llvmlite|onnx|ml-dtypes|onnxruntime|pymaxflow|pycocotools|matplotlib|contourpy|scikit-learn'
  local numpy free
  numpy=$("$venv/bin/python" -c 'import numpy; print(numpy.__version__)')
  "$venv/bin/python" -c 'import cv2' || tied+='|opencv-contrib-python-headless'
  grep -viE "^(numpy|opencv[a-z-]*|$tied)==" "$1" >"$home/pins.txt"
  pip_install --no-deps -r "$home/pins.txt"
  mapfile -t free < <(grep -ioE "^($tied)==" "$1" | tr -d = | sed 's/^numba$/numba>=0.57,!=0.58.0/' | sort -u)
  pip_install "numpy==$numpy" "${free[@]}"
}

step_runtime() { install_pins "$pins/runtime.txt"; }

step_tools() { install_pins "$pins/dev.txt"; }

step_peers() { install_pins "$pins/peers.txt"; }

step_wheels() {
  pip_install --no-deps -r "$pins/ros.txt"
  # The wheels name an include folder of the machine that built them, which CMake refuses.
  sed -i -E 's#(INTERFACE_INCLUDE_DIRECTORIES) "/opt/python[^"]*"#\1 ""#' \
    "$venv"/share/*/cmake/export_*__rosidl_generator_pyExport.cmake
}

step_messages() {
  # From a copy, as CMake refuses an environment that lies within the source folder.
  rm -rf "$home"/{source,build,install}
  mkdir "$home/source"
  cp -r "$root"/{CMakeLists.txt,package.xml,config,launch,msg,rviz,src} "$home/source"
  if [[ -z ${ROS_DISTRO:-} ]]; then
    export AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
  fi
  # Without MAKEFLAGS, colcon builds one file at a time on a busy machine.
  MAKEFLAGS=-j$(getconf _NPROCESSORS_ONLN) colcon --log-base /dev/null build --base-paths "$home/source" \
    --merge-install --build-base "$home/build" --install-base "$home/install" \
    --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python"
  # So that editing these needs no rebuild.
  rm -r "$home"/install/share/camweave_ros/{config,launch,rviz}
  ln -s "$root"/{config,launch,rviz} "$home/install/share/camweave_ros"
}

step_compile() { PYTHONPATH=$root/src${PYTHONPATH:+:$PYTHONPATH} python -m camweave warm-up; }

# Tried only once, so that a machine with no network does not wait for it at every start.
step_model() {
  PYTHONPATH=$root/src${PYTHONPATH:+:$PYTHONPATH} python -m camweave models install --unless-removed ||
    echo "warning: the detection network could not be installed (see $home/model.log);" \
      "\`./run models install\` tries again" >&3
}

# Why the ROS nodes cannot be built here; nothing if they can.
ros_obstacle() {
  if [[ -z ${ROS_DISTRO:-} ]]; then
    if [[ $(uname -sm) != "Linux x86_64" ]] || (($(python_minor "$venv/bin/python") > 13)); then
      echo "no ROS 2 is sourced, and its wheels need Linux on x86_64 with Python 3.10 to 3.13"
      return
    fi
  elif ! command -v colcon >/dev/null; then
    echo "colcon is missing; install python3-colcon-common-extensions"
    return
  fi
  if ! command -v "${CXX:-c++}" >/dev/null || ! command -v make >/dev/null; then
    echo "the ROS messages need a C++ compiler and make; on Debian and Ubuntu, install build-essential"
  fi
}

use_messages() {
  local packages=("$home"/install/lib/python3*/site-packages "$home"/install/local/lib/python3*/dist-packages)
  local folder
  for folder in "${packages[@]}"; do
    [[ ! -d $folder ]] || PYTHONPATH+=:$folder
  done
  export LD_LIBRARY_PATH=$home/install/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
  export AMENT_PREFIX_PATH=$home/install:${AMENT_PREFIX_PATH:-$venv}
}

# set_up NEEDS, a list of ros, tools and peers. The offline commands go on where ROS cannot be had.
set_up() {
  local inherited=${PYTHONPATH:+:$PYTHONPATH} obstacle=
  unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
  unset PYTHONDONTWRITEBYTECODE # or every node would compile every module at every start
  mkdir -p "$home" || fail "cannot write to $home; name another folder with CAMWEAVE_HOME=..."
  exec 9>"$home/lock"
  if command -v flock >/dev/null; then flock 9; fi
  [[ -x $venv/bin/python && -f $venv/.made-in && $(<"$venv/.made-in") == "$home" ]] || make_venv
  [[ -f $home/messages.done ]] || obstacle=$(ros_obstacle)
  [[ -z $obstacle || $1 != *ros* ]] || fail "$obstacle"

  export PATH=$venv/bin:$PATH VIRTUAL_ENV=$venv
  step runtime "installing the Python packages" "$pins/runtime.txt"
  # Compiling keeps one core busy, while the other installs the rest.
  step compile "compiling the inner loops" "$pins/runtime.txt" &
  local compiling=$!
  step model "installing the detection network" "$pins/runtime.txt" 3>&2
  if [[ -z $obstacle ]]; then
    [[ -n ${ROS_DISTRO:-} ]] || step wheels "installing the ROS 2 wheels" "$pins/ros.txt"
    step messages "building the ROS messages" "$root"/{CMakeLists.txt,package.xml,msg/*.msg} \
      "$pins"/{ros,runtime}.txt
  fi
  [[ $1 != *tools* ]] || step tools "installing the test tools" "$pins/dev.txt"
  [[ $1 != *peers* ]] || step peers "installing the trackers to compare with" "$pins/peers.txt"
  export PYTHONPATH=$root/src
  [[ -n $obstacle ]] || use_messages
  PYTHONPATH+=$inherited
  wait "$compiling"
  exec 9>&-
}
