private enum success = "All unit tests have been run successfully.";

version (D_BetterC)
{
    // Without the runtime, nothing else runs the tests.
    extern (C) int main()
    {
        import core.stdc.stdio : puts;

        static foreach (tested; allModules)
            static foreach (test; __traits(getUnitTests, tested))
                test();
        puts(success);
        return 0;
    }
}
else
{
    void main()
    {
        import core.stdc.stdio : puts;

        version (D_Coverage) {} else puts(success);
    }

    version (Have_tested) shared static this()
    {
        import core.runtime : Runtime;
        import tested : ConsoleTestResultWriter, runUnitTests;

        Runtime.moduleUnitTester = () => true;
        if (!runUnitTests!allModules(new ConsoleTestResultWriter))
            throw new Exception("Unit tests failed.");
    }
}
