<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-msevo-project">
    <comment>msevo project</comment>
    <icon name="msevo"/>
    <glob pattern="*.msevo"/>
  </mime-type>
</mime-info>
