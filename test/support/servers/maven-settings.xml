<settings>
  <mirrors>
    <!-- Hive's POMs name repositories that are gone or unreachable. All that is needed is on Central, so ask no other. -->
    <mirror><id>central-only</id><mirrorOf>*,!central</mirrorOf><url>file:///no-other-repository</url></mirror>
  </mirrors>
</settings>
