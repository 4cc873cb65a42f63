<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-hdrstudio-project">
    <comment>HDR Studio project</comment>
    <sub-class-of type="application/json"/>
    <icon name="hdrstudio"/>
    <glob pattern="*.hdrstudio"/>
  </mime-type>
</mime-info>
